<script lang="ts">
  import { batches, type Batch } from '../../api/batches';
  import { followPages } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { tallyOf, titleOf } from './actions';
  import BatchProgress from './BatchProgress.svelte';
  import BatchState from './BatchState.svelte';

  const list = followPages(batches.list, ['batch.']);
  let opened: string | undefined = $state();
</script>

<Page title="Bulk actions" text="They go on when you close the page.">
  <ListTable {list}>
    {#snippet headings()}<th>Action</th><th>State</th><th class="wide-only">Started</th>{/snippet}
    {#snippet cells(batch: Batch)}
      <td class="main note">
        <strong>{titleOf(batch)}</strong>
        <p class="muted small">{tallyOf(batch)}</p>
      </td>
      <td><BatchState state={batch.state} /></td>
      <TimeCell at={batch.created_at} />
    {/snippet}
    {#snippet actions({ id }: Batch)}<Button small onclick={() => (opened = id)}>Details</Button>{/snippet}
    {#snippet empty()}
      <Empty
        icon="list"
        title="No bulk actions yet"
        text="Select some machines or snapshots in their list, and choose what to do."
      />
    {/snippet}
  </ListTable>
</Page>

{#if opened}<BatchProgress batchId={opened} onclose={() => (opened = undefined)} />{/if}
