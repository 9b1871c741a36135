<!-- @component What an agent says of its computer. The load is that of the moment when it was read. -->
<script lang="ts">
  import type { Facts, Load } from '../../api/types';
  import { CORES, formatAmount, formatBytes } from '../../ui/format';

  interface Props {
    facts: Facts;
    load?: Load | null;
    /** Further lines. Those without a text are left out. */
    more: [title: string, text: string | undefined][];
  }

  let { facts, load, more }: Props = $props();
  const lines: Props['more'] = $derived([
    ['System', facts.os],
    ['Architecture', facts.architecture],
    ['Version', facts.version],
    ['CPU', formatAmount(Number(facts.cpu), CORES)],
    ['Memory', formatBytes(Number(facts.memory))],
    ['GPUs', facts.gpus.join(', ')],
    ['Load', load ? `${load.load_average.toFixed(2)}, with ${formatBytes(Number(load.available_memory))} free` : ''],
    ...more,
  ]);
</script>

<dl class="facts">
  {#each lines.filter(([, text]) => text) as [title, text] (title)}
    <dt>{title}</dt>
    <dd>{text}</dd>
  {/each}
</dl>
