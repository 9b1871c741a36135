<script lang="ts">
  import type { Consumer } from '../../api/limits';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatNumber } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import { FIGURES } from './figures';

  type Row = Consumer & { id: string };

  interface Props {
    heading: string;
    consumers: Consumer[];
    /** The key of the one that the charts show. */
    charted?: string;
  }

  const PAGE_ROWS = 50;

  let { heading, consumers, charted = $bindable() }: Props = $props();
  let shown: number = $state(PAGE_ROWS);
  const rows: Row[] = $derived(consumers.slice(0, shown).map((consumer) => ({ ...consumer, id: consumer.key })));

  async function more(): Promise<void> {
    shown += PAGE_ROWS;
  }
</script>

<ListTable list={{ rows, error: undefined, reload() {}, hasMore: consumers.length > shown, more }}>
  {#snippet headings()}
    <th>{heading}</th>
    {#each FIGURES as { key, column }, index (key)}<th class:wide-only={index}>{column}</th>{/each}
  {/snippet}
  {#snippet cells(row: Row)}
    <td class="main note"><strong>{row.name || 'None'}</strong></td>
    {#each FIGURES as { key }, index (key)}<td class:wide-only={index}>{formatNumber(row[key])}</td>{/each}
  {/snippet}
  {#snippet actions({ key, name }: Row)}
    <Button
      look="quiet"
      icon="chart"
      label="Chart only {name || 'this'}"
      aria-pressed={charted === key}
      onclick={() => (charted = charted === key ? undefined : key)}
    />
  {/snippet}
  {#snippet empty()}
    <Empty icon="chart" title="Nothing was used on these days" text="Choose a longer span, or start a sandbox." />
  {/snippet}
</ListTable>

<style>
  th:not(:first-child),
  td:not(.main) {
    text-align: right;
  }
</style>
