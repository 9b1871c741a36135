<!-- @component In the account menu one's own, and under Administration the organization's and the platform's. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { monitoring, type DashboardScope } from '../../api/monitoring';
  import { account } from '../../state/account.svelte';
  import { events } from '../../state/events.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import { ownZone } from '../../ui/region.svelte';
  import Views, { viewIn } from '../../ui/Views.svelte';
  import Figures from './Figures.svelte';

  const SPANS = [7, 14, 30, 90];
  /** Any event may change a figure. Those of this long cost one load. */
  const GATHER_MS = 1500;

  const isAdministration: boolean = $derived(router.visit.path.startsWith('admin/'));
  const scopes: Record<string, string> = $derived({
    ...(!isAdministration && { me: 'Yours' }),
    ...(isAdministration && account.can('quota.read') && { organization: 'Organization' }),
    ...(isAdministration && account.can('metric.read') && { platform: 'Platform' }),
  });
  const scope: DashboardScope = $derived(viewIn(scopes) as DashboardScope);
  let days: number = $state(14);
  const loaded = follow(async () => ({
    scope,
    dashboard: await monitoring.dashboard({ scope, days, timezone: ownZone() }),
  }));

  onMount(() => {
    let timer: number | undefined;
    function load(): void {
      timer = undefined;
      loaded.reload();
    }
    const unfollow = events.follow({ reload() {}, apply: () => (timer ??= window.setTimeout(load, GATHER_MS)) });
    return () => {
      unfollow();
      clearTimeout(timer);
    };
  });
</script>

<Page title="Dashboard" text="What runs now, and what went on. Days and hours are those of {ownZone()}.">
  {#snippet actions()}
    {#if Object.keys(scopes).length > 1}<Views views={scopes} />{/if}
    <select aria-label="Span" bind:value={days}>
      {#each SPANS as span (span)}<option value={span}>Last {span} days</option>{/each}
    </select>
  {/snippet}
  {#if loaded.value?.scope === scope && !loaded.error}
    <Figures {...loaded.value} />
  {:else}
    <Loading error={loaded.error} retry={() => loaded.reload()} />
  {/if}
</Page>

<style>
  select {
    width: auto;
  }
</style>
