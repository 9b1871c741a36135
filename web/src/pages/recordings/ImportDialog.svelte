<script lang="ts">
  import { recordings } from '../../api/recordings';
  import { router } from '../../state/router.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';

  let { onclose }: { onclose: () => void } = $props();
  let files: FileList | undefined = $state();
  let name: string = $state('');

  async function importFile(): Promise<void> {
    if (files?.[0]) router.go(`recordings/${(await recordings.import(files[0], name.trim())).id}`);
  }
</script>

<FormDialog title="Import a recording" verb="Import" action={importFile} {onclose}>
  <Field label="File" hint="An asciicast of version 1, 2 or 3."><input type="file" required bind:files /></Field>
  <Field label="Name"><input placeholder="The file’s title" bind:value={name} /></Field>
</FormDialog>
