<script lang="ts">
  import { api } from '../../api';
  import type { Agent } from '../../api/types';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import { showError } from '../../ui/toasts.svelte';

  let { agent }: { agent: Agent } = $props();

  function reject({ id, name }: Agent): void {
    const text = 'Its key is removed, so it needs a join token to ask again.';
    confirm({ title: `Reject ${name}?`, text, verb: 'Reject', action: () => api.rejectAgent(id) });
  }
</script>

<Button small label="Reject {agent.name}" onclick={() => reject(agent)}>Reject</Button>
<Button small look="primary" label="Approve {agent.name}" onclick={() => api.approveAgent(agent.id).catch(showError)}>
  Approve
</Button>
