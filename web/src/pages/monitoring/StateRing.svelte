<!-- @component Machines by state. The list beside the ring says the same. -->
<script lang="ts">
  import type { MachineState } from '../../api/types';
  import { formatNumber } from '../../ui/format';
  import { STATES } from '../machines/MachineStatus.svelte';

  /** Two pairs of states share a tone elsewhere. */
  const COLORS: Record<MachineState, string> = {
    running: 'good',
    creating: 'text',
    paused: 'warning',
    stopped: 'muted',
    offline: 'line-strong',
    failed: 'danger',
  };

  const RADIUS = 42;

  let { machines }: { machines: Record<string, number> } = $props();
  const states = Object.keys(COLORS) as MachineState[];
  const sumOf = (some: MachineState[]): number => some.reduce((sum, state) => sum + (machines[state] ?? 0), 0);
  const total: number = $derived(sumOf(states));

  function point(count: number): string {
    const angle = (2 * Math.PI * count) / total;
    return `${RADIUS * Math.sin(angle)} ${-RADIUS * Math.cos(angle)}`;
  }

  /** In two halves, because one arc cannot be a whole circle. */
  function arc(before: number, count: number): string {
    const turn = `A${RADIUS} ${RADIUS} 0 0 1`;
    return `M${point(before)} ${turn} ${point(before + count / 2)} ${turn} ${point(before + count)}`;
  }
</script>

<figure class="row" aria-label="Machines by state">
  <svg viewBox="-50 -50 100 100" aria-hidden="true">
    <circle r={RADIUS} stroke="var(--hover)" />
    {#each states as state, index (state)}
      {#if machines[state]}
        <path d={arc(sumOf(states.slice(0, index)), machines[state])} stroke="var(--{COLORS[state]})" />
      {/if}
    {/each}
    <text y="2" font-size="20" font-weight="600">{formatNumber(total)}</text>
    <text y="16" font-size="9">{total === 1 ? 'machine' : 'machines'}</text>
  </svg>
  <ul class="spacer">
    {#each states as state (state)}
      <li class={['row', { muted: !machines[state] }]}>
        <i style:background="var(--{COLORS[state]})"></i>
        <span class="spacer">{STATES[state].text}</span>
        {formatNumber(machines[state] ?? 0)}
      </li>
    {/each}
  </ul>
</figure>

<style>
  figure {
    gap: var(--space-5);
    font-variant-numeric: tabular-nums;
  }

  svg {
    flex: none;
    width: 120px;
    fill: var(--text);
    text-anchor: middle;
  }

  circle,
  path {
    fill: none;
    stroke-width: 13;
  }

  ul {
    max-width: 220px;
    padding: 0;
  }

  i {
    width: 8px;
    height: 8px;
    border-radius: 2px;
  }
</style>
