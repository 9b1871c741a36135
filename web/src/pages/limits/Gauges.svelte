<!-- @component Bars for the limits that something counts against, and below them those that have no usage. -->
<script lang="ts">
  import type { Gauge, LimitKind } from '../../api/limits';
  import GaugeBar from './GaugeBar.svelte';
  import { formatLimit, sourceOf } from './kinds';

  let { gauges, kinds }: { gauges: Gauge[]; kinds: LimitKind[] } = $props();
  const counted: Gauge[] = $derived(gauges.filter(({ used }) => typeof used === 'number'));
  const fixed: [Gauge, LimitKind][] = $derived(
    kinds.flatMap((kind) =>
      gauges
        .filter((gauge) => gauge.limit === kind.name && !counted.includes(gauge))
        .map((gauge): [Gauge, LimitKind] => [gauge, kind]),
    ),
  );
</script>

{#if counted.length}
  <div class="tiles">
    {#each counted as gauge, index (index)}<GaugeBar {gauge} />{/each}
  </div>
{/if}
{#if fixed.length}
  <div class="tiles" class:below={counted.length}>
    {#each fixed as [gauge, kind], index (index)}
      <div role="group" aria-label={kind.title}>
        <p class="row"><strong class="spacer">{kind.title}</strong>{formatLimit(gauge.most, kind)}</p>
        <p class="muted small note">{sourceOf(gauge)}</p>
      </div>
    {/each}
  </div>
{/if}

<style>
  .below {
    padding-top: var(--space-4);
    border-top: var(--border);
  }
</style>
