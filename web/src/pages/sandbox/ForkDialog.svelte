<script lang="ts">
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import { machines, openSandbox } from '../../state/machines';
  import FormDialog from '../../ui/FormDialog.svelte';
  import NameField from './NameField.svelte';

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();
  let name: string = $state('');

  async function fork(): Promise<void> {
    const created = await api.forkMachine(machine.id, name.trim() || undefined);
    machines.add(created);
    // No terminal can take the keyboard while a dialog is open.
    onclose();
    openSandbox(Promise.resolve(created));
  }
</script>

<FormDialog title="Fork {machine.name}" verb="Fork" action={fork} {onclose}>
  <p class="muted">The new sandbox has the same files and settings, and shares the volumes.</p>
  <NameField bind:value={name} />
</FormDialog>
