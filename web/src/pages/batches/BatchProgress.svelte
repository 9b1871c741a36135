<!-- @component A batch as it goes on, item by item. Closing this does not end it. -->
<script lang="ts">
  import { batches, type Batch } from '../../api/batches';
  import { messageOf } from '../../api/http';
  import { follow, followPages } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Loading from '../../ui/Loading.svelte';
  import MoreButton from '../../ui/MoreButton.svelte';
  import { tallyOf, titleOf } from './actions';
  import BatchState from './BatchState.svelte';

  let { batchId, onclose }: { batchId: string; onclose: () => void } = $props();
  let onlyFailed: boolean = $state(false);
  let refusal: string | undefined = $state();
  const loaded = follow(() => batches.get(batchId), ['batch.']);
  const items = followPages(
    (page) => batches.items(batchId, { ...page, state: onlyFailed ? 'failed' : undefined }),
    ['batch.'],
  );
  const batch: Batch | undefined = $derived(loaded.value);

  function cancel(): void {
    refusal = undefined;
    batches.cancel(batchId).catch((error: unknown) => (refusal = messageOf(error)));
  }
</script>

<Dialog title={batch ? titleOf(batch) : 'Bulk action'} wide {onclose}>
  {#if batch}
    <div>
      <div class="row wrap">
        <BatchState state={batch.state} />
        <span class="muted spacer" role="status">{tallyOf(batch)}</span>
        {#if batch.failed}<label class="row"><input type="checkbox" bind:checked={onlyFailed} />Only failed</label>{/if}
      </div>
      <progress aria-label="Progress" value={batch.succeeded + batch.failed + batch.cancelled} max={batch.total}
      ></progress>
    </div>
    {#if !items.rows}
      <Loading error={items.error} retry={() => items.reload()} />
    {:else if items.rows.length}
      <div class="card">
        <ul>
          {#each items.rows as { target, name, state, detail, output, made_id }, index (`${index} ${target}`)}
            <li>
              <div class="row">
                <strong class="clip spacer">{name}</strong>
                {#if made_id && batch.action === 'create'}<a class="link" href="machines/{made_id}">Open</a>{/if}
                <BatchState {state} />
              </div>
              {#if detail}<p class="note warning small"><CodeSpans text={detail} /></p>{/if}
              {#if output}<pre class="output">{output}</pre>{/if}
            </li>
          {/each}
        </ul>
        <MoreButton list={items} />
      </div>
    {/if}
    {#if refusal}<Alert>{refusal}</Alert>{/if}
    <footer class="row">
      {#if !batch.ended_at}<Button onclick={cancel}>Cancel the rest</Button>{/if}
      <Button look="primary" onclick={onclose}>{batch.ended_at ? 'Done' : 'Go on in the background'}</Button>
    </footer>
  {:else}
    <Loading error={loaded.error} retry={() => loaded.reload()} />
  {/if}
</Dialog>

<style>
  progress {
    width: 100%;
    accent-color: var(--accent);
  }

  .card {
    max-height: 50dvh;
    overflow-y: auto;
  }

  ul {
    padding: 0;
  }

  li {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-1);
    padding: var(--space-2) var(--space-3);

    & + & {
      border-top: var(--border);
    }
  }

  footer {
    justify-content: flex-end;
  }
</style>
