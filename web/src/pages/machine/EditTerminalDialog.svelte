<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Terminal } from '../../api/types';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TerminalFields, { type TerminalChoices } from './TerminalFields.svelte';

  let { terminal, onclose }: { terminal: Terminal; onclose: () => void } = $props();
  const { id, name, size_rule, ends_with_viewer }: Terminal = untrack(() => terminal);
  let choices: TerminalChoices = $state({ name, size_rule, ends_with_viewer });

  async function save(): Promise<void> {
    await api.updateTerminal(id, choices);
  }
</script>

<FormDialog title="Name and options" verb="Save" action={save} {onclose}>
  <TerminalFields bind:value={choices} />
</FormDialog>
