<script lang="ts">
  import { untrack } from 'svelte';
  import { recordings, type Recording } from '../../api/recordings';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';

  let { recording, onclose }: { recording: Recording; onclose: () => void } = $props();
  let name: string = $state(untrack(() => recording.name));

  async function rename(): Promise<void> {
    await recordings.rename(recording.id, name.trim());
  }
</script>

<FormDialog title="Rename {recording.name}" verb="Rename" action={rename} {onclose}>
  <Field label="Name"><input required bind:value={name} /></Field>
</FormDialog>
