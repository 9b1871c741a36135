<!-- @component One figure over time. The top of the chart is its limit. -->
<script lang="ts" module>
  export interface Point {
    ms: number;
    value: number;
  }
</script>

<script lang="ts">
  const MIN_SPAN_MS = 60_000;
  const NEAR_LIMIT = 0.9;

  interface Props {
    label: string;
    /** Oldest first. */
    points: Point[];
    limit: number;
    format: (value: number) => string;
  }

  let { label, points, limit, format }: Props = $props();
  const last: Point | undefined = $derived(points.at(-1));
  const line: string = $derived.by(() => {
    const [start, end] = [points[0]?.ms ?? 0, last?.ms ?? 0];
    const span = Math.max(end - start, MIN_SPAN_MS);
    return points.map(({ ms, value }) => `${1 - (end - ms) / span},${1 - Math.min(value / limit, 1)}`).join(' ');
  });
</script>

<figure aria-label={label} class:full={last && last.value >= limit * NEAR_LIMIT}>
  <figcaption class="row small">
    <span class="spacer">{label}</span>
    <span class="muted">{last ? `${format(last.value)} of ${format(limit)}` : 'Not measured'}</span>
  </figcaption>
  <svg viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true">
    {#if last}
      <path d="M{line} V1 H{line.split(',')[0]}" />
      <polyline points={line} />
    {/if}
  </svg>
</figure>

<style>
  figure {
    display: grid;
    gap: 2px;
    font-variant-numeric: tabular-nums;
  }

  svg {
    width: 100%;
    height: 36px;
    overflow: visible;
    border-top: 1px dashed var(--line-strong);
    background: var(--hover);
    color: var(--accent);
  }

  .full svg {
    color: var(--danger);
  }

  path {
    fill: currentColor;
    opacity: 0.15;
  }

  polyline {
    fill: none;
    stroke: currentColor;
    stroke-width: 1.5;
    stroke-linejoin: round;
    vector-effect: non-scaling-stroke;
  }
</style>
