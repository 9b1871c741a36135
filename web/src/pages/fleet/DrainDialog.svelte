<script lang="ts">
  import { api } from '../../api';
  import type { Node } from '../../api/types';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { MINUTE, SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';

  let { node, onclose }: { node: Node; onclose: () => void } = $props();
  let grace: number | undefined = $state(5 * MINUTE);

  async function drain(): Promise<void> {
    await api.drainNode(node.id, grace);
  }
</script>

<FormDialog title="Drain {node.name}?" verb="Drain" look="danger" action={drain} {onclose}>
  <p class="muted">It takes no new sandboxes, and those on it are stopped. Their files are kept.</p>
  <Field label="Grace" hint="How long they may still run. Their terminals are told.">
    <AmountInput label="Grace" units={SECONDS} placeholder="None" bind:value={grace} />
  </Field>
</FormDialog>
