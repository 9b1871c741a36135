<!-- @component Keeps the shared state live for as long as the login lasts, and shows the page that the path names. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { api } from '../api';
  import UpgradePrompt from '../pages/limits/UpgradePrompt.svelte';
  import MachinePage from '../pages/machine/MachinePage.svelte';
  import { unread, urgentNotices } from '../pages/notifications/inbox';
  import { approvalRequests } from '../pages/recordings/requests';
  import MachineDialogs from '../pages/sandbox/MachineDialogs.svelte';
  import { machineWarnings } from '../pages/sandbox/warnings';
  import Palette from '../pages/search/Palette.svelte';
  import { shareNotices } from '../pages/share/notices';
  import { access } from '../state/access';
  import { events } from '../state/events.svelte';
  import { machines } from '../state/machines';
  import { isBilled } from '../state/plans';
  import { rememberMachine } from '../state/preference-sync.svelte';
  import { profiles } from '../state/profiles';
  import { followProgress } from '../state/progress.svelte';
  import { router } from '../state/router.svelte';
  import { system } from '../state/system.svelte';
  import Button from '../ui/Button.svelte';
  import { confirmation } from '../ui/confirm.svelte';
  import Empty from '../ui/Empty.svelte';
  import Overlays from '../ui/Overlays.svelte';
  import { toasts } from '../ui/toasts.svelte';
  import { routeOf, type Route } from './routes';
  import SideNav from './SideNav.svelte';
  import TopBar from './TopBar.svelte';

  // The address may have been rewritten under an earlier login, or still be the set-up link.
  router.redirect(router.path === 'setup' ? '' : router.path + location.search);

  const route: Route | undefined = $derived(routeOf(router.visit.path));
  const machine: string | undefined = $derived(/^machines\/([^/]+)$/.exec(router.visit.path)?.[1]);
  const openedId: string | undefined = $derived(machines.find(machine)?.id);

  followProgress(machines, api.machine);

  $effect(() => {
    if (openedId) rememberMachine(openedId);
  });

  onMount(() => {
    const followed = [
      machines,
      machineWarnings,
      shareNotices,
      approvalRequests,
      unread,
      urgentNotices,
      system,
      access,
      profiles,
      isBilled,
    ].map((follower) => events.follow(follower));
    events.start();
    return () => {
      events.stop();
      for (const unfollow of followed) unfollow();
      machines.clear();
      profiles.value = isBilled.value = unread.value = undefined;
      confirmation.question = confirmation.revelation = undefined;
      toasts.shown = [];
    };
  });
</script>

<svelte:window ononline={() => events.start()} />

{#if machine}
  {#key router.visit}<MachinePage idOrName={machine} />{/key}
{:else if route?.section.isItemBare && route.itemId}
  {#key router.visit}<route.section.item id={route.itemId} />{/key}
{:else}
  <TopBar {route} />
  {#if route?.place === 'account' || route?.place === 'admin'}
    <SideNav {route}>
      {#if route.itemId}{#key route.itemId}<route.section.item id={route.itemId} />{/key}{:else}<route.section.page
        />{/if}
    </SideNav>
  {:else if route?.itemId}
    {#key route.itemId}<route.section.item id={route.itemId} />{/key}
  {:else if route}
    <route.section.page />
  {:else}
    <Empty
      icon="search"
      title="There is no such page"
      text="The address is wrong, or your role does not include this page."
    >
      <Button onclick={() => router.go('')}>Go to machines</Button>
    </Empty>
  {/if}
{/if}
<MachineDialogs />
<Palette />
<Overlays />
<UpgradePrompt />
