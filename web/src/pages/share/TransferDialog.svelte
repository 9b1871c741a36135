<script lang="ts">
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';
  import ColleagueSelect from '../access/ColleagueSelect.svelte';

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();
  let to: string = $state('');

  async function transfer(): Promise<void> {
    await api.transferMachine(machine.id, to);
    showSuccess(`${machine.name} has a new owner.`);
  }
</script>

<FormDialog title="Transfer {machine.name}" verb="Transfer" look="danger" action={transfer} {onclose}>
  <Field label="New owner" hint="They get its files and terminals. You may lose your access to it.">
    <ColleagueSelect offers={({ id, is_group }) => !is_group && id !== machine.owner_id} bind:value={to} />
  </Field>
</FormDialog>
