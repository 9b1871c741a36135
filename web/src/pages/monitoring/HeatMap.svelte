<!-- @component Events in each hour of each weekday, from Monday on. -->
<script lang="ts">
  import { formatCount, formatNumber } from '../../ui/format';
  import ChartTable from './ChartTable.svelte';

  const DAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];
  const HOURS = Array.from({ length: 24 }, (_, hour) => `${hour}:00`);
  const SHORT_DAYS = DAYS.map((day) => day.slice(0, 3));
  /** One event must not look like none. */
  const FAINTEST = 0.2;

  let { activity }: { activity: number[][] } = $props();
  const cells = $derived(activity.flatMap((counts, day) => counts.map((count, hour) => ({ day, hour, count }))));
  const peak: number = $derived(Math.max(0, ...activity.flat()));
  const busiest = $derived(cells.find(({ count }) => count && count === peak));

  const describe = ({ day, hour, count }: (typeof cells)[number]): string =>
    `${DAYS[day]} at ${HOURS[hour]}, ${formatCount(count, 'event')}`;
</script>

<figure class="muted small" aria-label="Activity by weekday and hour">
  <div class="days" aria-hidden="true">
    {#each SHORT_DAYS as day (day)}<span>{day}</span>{/each}
  </div>
  <svg viewBox="0 0 24 7" preserveAspectRatio="none" aria-hidden="true">
    {#each cells as cell, index (index)}
      <rect
        x={cell.hour}
        y={cell.day}
        width="1"
        height="1"
        fill="var(--{cell.count ? 'accent' : 'hover'})"
        fill-opacity={cell.count ? FAINTEST + (1 - FAINTEST) * Math.sqrt(cell.count / peak) : 1}
      >
        <title>{describe(cell)}</title>
      </rect>
    {/each}
  </svg>
  <div class="hours" aria-hidden="true">
    {#each HOURS.filter((_, hour) => hour % 4 === 0) as hour (hour)}<span>{hour}</span>{/each}
  </div>
  <figcaption>{busiest ? `Busiest: ${describe(busiest)}.` : 'Nothing happened in these days.'}</figcaption>
</figure>
{#if busiest}
  <ChartTable
    label="Activity"
    headings={['Hour', ...SHORT_DAYS]}
    rows={HOURS.map((name, hour) => [name, ...activity.map((counts) => formatNumber(counts[hour] ?? 0))])}
  />
{/if}

<style>
  figure {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr);
    gap: var(--space-1) var(--space-2);
  }

  .days {
    display: grid;
    align-items: center;
  }

  svg {
    width: 100%;
    height: 154px;
  }

  rect {
    stroke: var(--surface);
    stroke-width: 2px;
    vector-effect: non-scaling-stroke;
  }

  .hours {
    display: grid;
    grid-auto-columns: 1fr;
    grid-auto-flow: column;
    grid-column: 2;
  }

  figcaption {
    grid-column: 1 / -1;
  }
</style>
