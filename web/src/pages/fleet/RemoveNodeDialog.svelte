<script lang="ts">
  import { api } from '../../api';
  import type { Node } from '../../api/types';
  import Check from '../../ui/Check.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';

  let { node, onclose }: { node: Node; onclose: () => void } = $props();
  let force: boolean = $state(false);
</script>

<FormDialog
  title="Remove {node.name}?"
  verb="Remove"
  look="danger"
  action={() => api.removeNode(node.id, force)}
  {onclose}
>
  <p class="muted">Its agent’s key is removed. Delete its sandboxes, snapshots and volumes first.</p>
  {#if node.state === 'offline'}
    <Check
      label="Force"
      hint="It is gone for good: forget all that it holds. This cannot be undone."
      bind:checked={force}
    />
  {/if}
</FormDialog>
