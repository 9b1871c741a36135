<script lang="ts">
  import { billing, type Invoice } from '../../api/billing';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import type { Tone } from '../../ui/Dot.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatDay, formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import { formatMoney } from './money';

  const TONES: Record<string, Tone> = { paid: 'good', open: 'warning', uncollectible: 'danger' };

  const list = followPages(billing.invoices, ['subscription.']);
</script>

<ListTable {list}>
  {#snippet headings()}<th>Invoice</th><th>Total</th>{/snippet}
  {#snippet cells({ id, number, status, total, currency, created_at }: Invoice)}
    <td class="main note">
      <strong>{number ?? id}</strong>
      {#if status}<Badge tone={TONES[status]} text={formatName(status)} />{/if}
      <p class="muted small">{formatDay(created_at)}</p>
    </td>
    <td>{formatMoney(total, currency)}</td>
  {/snippet}
  {#snippet actions({ url }: Invoice)}
    {#if url}<a class="tab-link" href={url} target="_blank" rel="noreferrer">Open</a>{/if}
  {/snippet}
  {#snippet empty()}<Empty
      icon="file"
      title="No invoices yet"
      text="The first comes with the first payment."
    />{/snippet}
</ListTable>
