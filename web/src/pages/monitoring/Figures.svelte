<script lang="ts">
  import type { Dashboard, DashboardScope } from '../../api/monitoring';
  import { account } from '../../state/account.svelte';
  import { formatNumber } from '../../ui/format';
  import Meter from '../../ui/Meter.svelte';
  import Part from '../../ui/Part.svelte';
  import QuotaView from '../limits/QuotaView.svelte';
  import HeatMap from './HeatMap.svelte';
  import StartCharts from './StartCharts.svelte';
  import StateRing from './StateRing.svelte';

  let { scope, dashboard }: { scope: DashboardScope; dashboard: Dashboard } = $props();
  const { machines, users, active_users, viewers, starts, templates, activity } = $derived(dashboard);
  const started: number = $derived(starts.reduce((sum, { count }) => sum + count, 0));
  const counts: Record<string, number> = $derived({
    'Sandboxes started': started,
    'Viewers now': viewers,
    ...(scope !== 'me' && { Users: users, 'Active users': active_users }),
  });
  /** Templates count whole spans of 24 hours, which can hold more than the days do. */
  const allStarts: number = $derived(
    Math.max(
      started,
      templates.reduce((sum, { starts }) => sum + starts, 0),
    ),
  );
</script>

<div class="columns top">
  <div class="card padded"><StateRing {machines} /></div>
  <dl class="card padded">
    {#each Object.entries(counts) as [title, count] (title)}
      <div role="group" aria-label={title}>
        <dt class="muted">{title}</dt>
        <dd>{formatNumber(count)}</dd>
      </div>
    {/each}
  </dl>
</div>
<Part title="Starts" text="From the request for a sandbox until it ran.">
  <div class="card padded stack"><StartCharts {starts} /></div>
</Part>
<Part title="Templates" text="The most used, among all starts.">
  <div class={['card padded', { tiles: templates.length }]}>
    {#each templates as { name, starts } (name)}
      <Meter label={name} used={starts} most={allStarts} format={formatNumber} />
    {:else}
      <p class="muted">No sandbox was started from a template in these days.</p>
    {/each}
  </div>
</Part>
<Part title="Activity" text="Events that people caused, by weekday and hour.">
  <div class="card padded stack"><HeatMap {activity} /></div>
</Part>
{#if scope !== 'platform'}
  <Part title="Resources against the quota">
    <QuotaView holder={scope === 'me' ? `users/${account.user?.id}` : 'organization'} onlyUsage />
  </Part>
{/if}

<style>
  .top {
    align-items: stretch;
  }

  dl {
    display: grid;
    grid-template-columns: 1fr 1fr;
    align-content: space-evenly;
    gap: var(--space-3);
  }

  dd {
    font-size: var(--text-title);
    font-weight: 600;
  }
</style>
