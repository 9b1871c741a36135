<script lang="ts">
  import type { Machine, Sample, Usage } from '../../api/types';
  import Chart, { type Point } from '../../ui/Chart.svelte';
  import { formatBytes } from '../../ui/format';

  let { machine, usage }: { machine: Machine; usage: Usage } = $props();

  function pointsOf(figure: Exclude<keyof Sample, 'time'>): Point[] {
    return usage.samples.flatMap(({ time, [figure]: value }) =>
      typeof value === 'number' ? [{ ms: Date.parse(time), value }] : [],
    );
  }
</script>

<Chart
  label="CPU cores"
  points={pointsOf('cpu')}
  limit={Number(machine.cpu)}
  format={(cores) => String(Number(cores.toFixed(2)))}
/>
<Chart label="Memory" points={pointsOf('memory_bytes')} limit={Number(machine.memory)} format={formatBytes} />
<Chart label="Disk" points={pointsOf('disk_bytes')} limit={Number(machine.disk)} format={formatBytes} />
<Chart label="Processes" points={pointsOf('processes')} limit={machine.processes} format={String} />
{#if usage.memory_kills}<p class="warning small">Processes killed for memory: {usage.memory_kills}</p>{/if}
{#if usage.refused_processes}<p class="warning small">Processes refused: {usage.refused_processes}</p>{/if}
