<!-- @component Keeps the shared state live for as long as the login lasts, and shows the page that the path names. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { api } from '../api';
  import MachinePage from '../pages/machine/MachinePage.svelte';
  import MachineDialogs from '../pages/sandbox/MachineDialogs.svelte';
  import { machineWarnings } from '../pages/sandbox/warnings';
  import { account } from '../state/account.svelte';
  import { events } from '../state/events.svelte';
  import { machines } from '../state/machines';
  import { followProgress } from '../state/progress.svelte';
  import { router } from '../state/router.svelte';
  import { system } from '../state/system.svelte';
  import Button from '../ui/Button.svelte';
  import { confirmation } from '../ui/confirm.svelte';
  import Empty from '../ui/Empty.svelte';
  import Overlays from '../ui/Overlays.svelte';
  import { toasts } from '../ui/toasts.svelte';
  import { sectionsFor, type Section } from './routes';
  import TopBar from './TopBar.svelte';

  // The address may have been rewritten under an earlier login, or still be the set-up link.
  router.redirect(router.path === 'setup' ? '' : router.path);

  const sections: Section[] = $derived(sectionsFor(account.user));
  const section: Section | undefined = $derived(sections.find(({ path }) => path === router.visit.path));
  const machine: string | undefined = $derived(/^machines\/([^/]+)$/.exec(router.visit.path)?.[1]);

  followProgress(machines, api.machine);

  onMount(() => {
    const followed = [events.follow(machines), events.follow(machineWarnings), events.follow(system)];
    events.start();
    return () => {
      events.stop();
      for (const unfollow of followed) unfollow();
      machines.clear();
      confirmation.question = undefined;
      toasts.shown = [];
    };
  });
</script>

<svelte:window ononline={() => events.start()} />

{#if machine}
  {#key router.visit}<MachinePage idOrName={machine} />{/key}
{:else}
  <TopBar {sections} current={section} />
  {#if section}
    <section.page />
  {:else}
    <Empty icon="search" title="There is no such page" text="The address is wrong, or the page is for administrators.">
      <Button onclick={() => router.go('')}>Go to machines</Button>
    </Empty>
  {/if}
{/if}
<MachineDialogs />
<Overlays />
