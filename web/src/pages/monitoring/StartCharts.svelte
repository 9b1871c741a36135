<script lang="ts">
  import type { StartTimes } from '../../api/monitoring';
  import DayChart, { type Bar } from '../../ui/DayChart.svelte';
  import { formatDay, formatDuration, formatNumber } from '../../ui/format';
  import ChartTable from './ChartTable.svelte';

  let { starts }: { starts: StartTimes[] } = $props();
  const busy: StartTimes[] = $derived(starts.filter(({ count }) => count));

  const barsOf = (figure: 'count' | 'median_ms' | 'p95_ms'): Bar[] =>
    starts.map((times) => ({ day: times.day, value: times[figure] }));
</script>

{#if busy.length}
  <div class="tiles">
    <DayChart label="Sandboxes" bars={barsOf('count')} />
    <DayChart label="Median" bars={barsOf('median_ms')} format={formatDuration} />
    <DayChart label="95th percentile" bars={barsOf('p95_ms')} format={formatDuration} />
  </div>
  <ChartTable
    label="Starts"
    headings={['Day', 'Sandboxes', 'Median', '95th percentile']}
    rows={busy.map(({ day, count, median_ms, p95_ms }) => [
      formatDay(day),
      formatNumber(count),
      formatDuration(median_ms),
      formatDuration(p95_ms),
    ])}
  />
{:else}
  <p class="muted">No sandbox was started in these days.</p>
{/if}

<style>
  .tiles {
    grid-template-columns: repeat(auto-fit, minmax(min(240px, 100%), 1fr));
    column-gap: var(--space-5);
  }
</style>
