<!-- @component One figure, with a bar for each day. The top of the chart is the highest of them. -->
<script lang="ts" module>
  export interface Bar {
    /** Its start, in UTC. */
    day: string;
    value: number;
  }
</script>

<script lang="ts">
  import { formatDay, formatNumber } from './format';

  /** Fewer days would give bars as wide as the chart. */
  const MIN_DAYS = 7;

  interface Props {
    label: string;
    summary?: string;
    /** Oldest first. */
    bars: Bar[];
    format?: (value: number) => string;
  }

  let { label, summary, bars, format = formatNumber }: Props = $props();
  let pointed: Bar | undefined = $state.raw();
  const peak: number = $derived(Math.max(0, ...bars.map(({ value }) => value)));
  const ends: string[] = $derived([...new Set([bars[0], bars.at(-1)].flatMap((bar) => bar?.day ?? []))]);
</script>

<figure aria-label={label}>
  <figcaption class="row">
    <strong class="spacer">{label}</strong>
    <span>{pointed ? `${formatDay(pointed.day)}: ${format(pointed.value)}` : summary}</span>
  </figcaption>
  <svg
    viewBox="0 0 {Math.max(bars.length, MIN_DAYS)} 1"
    preserveAspectRatio="none"
    aria-hidden="true"
    onpointerleave={() => (pointed = undefined)}
  >
    {#each bars as bar, index (bar.day)}
      {@const height = bar.value && Math.max(bar.value / peak, 0.02)}
      <g role="presentation" onpointerenter={() => (pointed = bar)}>
        <rect class="column" x={index} width="1" height="1" />
        <rect x={index + 0.1} y={1 - height} width="0.8" {height} />
      </g>
    {/each}
  </svg>
  <p class="row muted small">
    <span class="spacer">{ends.map(formatDay).join(' – ')}</span>
    {#if peak}<span>Peak {format(peak)}</span>{/if}
  </p>
</figure>

<style>
  figure {
    display: grid;
    gap: var(--space-1);
    font-variant-numeric: tabular-nums;
  }

  svg {
    width: 100%;
    height: 72px;
    border-bottom: 1px solid var(--line-strong);
    background: var(--hover);
    fill: var(--accent);
  }

  .column {
    fill: transparent;
  }

  g:hover .column {
    fill: var(--hover);
  }
</style>
