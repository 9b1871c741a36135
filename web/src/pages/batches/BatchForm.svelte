<!-- @component Asks for what a batch needs, starts it, and then shows its progress. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { batches, type CreateBatch } from '../../api/batches';
  import Button from '../../ui/Button.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Form from '../../ui/Form.svelte';
  import { ACTIONS } from './actions';
  import BatchProgress from './BatchProgress.svelte';

  interface Props {
    title: string;
    request: CreateBatch;
    disabled?: boolean;
    onclose: () => void;
    children: Snippet;
  }

  let { title, request, disabled, onclose, children }: Props = $props();
  let batchId: string | undefined = $state();

  async function start(): Promise<void> {
    batchId = (await batches.create(request)).id;
  }
</script>

{#if batchId}
  <BatchProgress {batchId} {onclose} />
{:else}
  <Dialog {title} {onclose}>
    <Form
      verb={ACTIONS[request.action].verb}
      look={request.action.startsWith('delete') ? 'danger' : 'primary'}
      action={start}
      {disabled}
    >
      {@render children()}
      {#snippet secondary()}<Button onclick={onclose}>Cancel</Button>{/snippet}
    </Form>
  </Dialog>
{/if}
