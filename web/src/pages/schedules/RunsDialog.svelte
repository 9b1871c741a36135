<script lang="ts">
  import { schedules, type Schedule } from '../../api/schedules';
  import { followPages } from '../../state/loaded.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import { titleOf } from '../batches/actions';
  import BatchProgress from '../batches/BatchProgress.svelte';
  import BatchState from '../batches/BatchState.svelte';
  import { formatRun } from './wording';

  let { schedule, onclose }: { schedule: Schedule; onclose: () => void } = $props();
  const runs = followPages((page) => schedules.runs(schedule.id, page), ['schedule.', 'batch.']);
  let batchId: string | undefined = $state();
</script>

<Dialog title="Runs of {schedule.name}" wide {onclose}>
  <ListTable list={runs}>
    {#snippet headings()}<th>Run</th>{/snippet}
    {#snippet cells({ due_at, fault, batches })}
      <td class="main note">
        <strong>{formatRun(due_at)}</strong>
        {#if fault}<p class="warning"><CodeSpans text={fault} /></p>{/if}
        {#each batches as batch (batch.id)}
          <p class="row">
            <button class="link spacer" onclick={() => (batchId = batch.id)}>{titleOf(batch)}</button>
            <BatchState state={batch.state} />
          </p>
        {/each}
      </td>
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="replay"
        title="It has not run yet"
        text={schedule.next_run_at ? `The first run is on ${formatRun(schedule.next_run_at)}.` : 'No run is due.'}
      />
    {/snippet}
  </ListTable>
</Dialog>

{#if batchId}<BatchProgress {batchId} onclose={() => (batchId = undefined)} />{/if}

<style>
  .row {
    white-space: nowrap;

    button {
      text-align: left;
      white-space: normal;
    }
  }
</style>
