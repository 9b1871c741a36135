<script lang="ts">
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { toasts } from '../../ui/toasts.svelte';
  import NameField from './NameField.svelte';

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();
  let name: string = $state('');

  async function take(): Promise<void> {
    const snapshot = await api.createSnapshot(machine.id, name.trim() || undefined);
    toasts.show({ text: `The snapshot ${snapshot.name} is ready.`, tone: 'good' });
  }
</script>

<FormDialog title="Take a snapshot of {machine.name}" verb="Take snapshot" action={take} {onclose}>
  <p class="muted">It holds the files as they are now, without volumes and processes.</p>
  <NameField bind:value={name} />
</FormDialog>
