<script lang="ts">
  import { api } from '../../api';
  import type { Image } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followSnapshots } from '../../state/lists';
  import { machines } from '../../state/machines';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import SelectionDialog, { type Selection } from '../batches/SelectionDialog.svelte';
  import CreateDialog from '../sandbox/CreateDialog.svelte';
  import ImageCells from './ImageCells.svelte';

  const snapshots = followSnapshots();
  let startingFrom: string | undefined = $state();
  let selection: Selection | undefined = $state.raw();
</script>

{#snippet bulk(items: Image[])}
  <Button small onclick={() => (selection = { action: 'delete_snapshots', items })}>Delete</Button>
{/snippet}

<Page title="Snapshots" text="A sandbox’s files as of one moment.">
  <ListTable list={snapshots} bulk={account.can('snapshot.delete') ? bulk : undefined}>
    {#snippet headings()}
      <th>Name</th><th>Size</th><th class="wide-only">Machine</th><th class="wide-only">Taken</th>
    {/snippet}
    {#snippet cells(snapshot: Image)}
      {@const machine = machines.find(snapshot.machine_id ?? undefined)}
      <ImageCells image={snapshot} />
      <td class="muted wide-only">
        {#if machine}<a href="machines/{machine.id}">{machine.name}</a>{:else}deleted{/if}
      </td>
      <td class="muted wide-only"><Time at={snapshot.created_at} /></td>
    {/snippet}
    {#snippet actions({ id, name, state }: Image)}
      {#if state === 'ready' && account.can('machine.create')}
        <Button small icon="plus" label="New sandbox from {name}" onclick={() => (startingFrom = id)}>Sandbox</Button>
      {/if}
      {#if account.can('snapshot.delete')}<DeleteButton
          {name}
          text="Sandboxes that were made from it keep their files."
          action={() => api.deleteSnapshot(id)}
        />{/if}
    {/snippet}
    {#snippet empty()}
      <Empty icon="camera" title="No snapshots yet" text="Choose “Take a snapshot” in a machine’s menu." />
    {/snippet}
  </ListTable>
</Page>

{#if selection}<SelectionDialog {...selection} onclose={() => (selection = undefined)} />{/if}
{#if startingFrom}<CreateDialog snapshot={startingFrom} onclose={() => (startingFrom = undefined)} />{/if}
