<script lang="ts">
  import { recordings, type Recording } from '../../api/recordings';
  import { downloadBlob } from '../../ui/download';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ReasonField from './ReasonField.svelte';

  const FORMATS = [
    { text: 'asciicast v2', hint: 'For any version of asciinema, and most other players.', form: 'cast', version: 2 },
    { text: 'asciicast v3', hint: 'For asciinema 3.', form: 'cast', version: 3 },
    {
      text: 'Plain text',
      hint: 'What stood on the screen, without colours or timing.',
      form: 'text',
      version: undefined,
    },
  ] as const;

  let { recording, reason = '', onclose }: { recording: Recording; reason?: string; onclose: () => void } = $props();
  let format: (typeof FORMATS)[number] = $state.raw(FORMATS[0]);

  /** A plain link would not tell why it was refused, nor ask for a second factor. */
  async function save(): Promise<void> {
    const { form, version } = format;
    const content = await recordings.export(recording.id, form, { version, reason: reason.trim() });
    downloadBlob(content, `${recording.name}.${form === 'text' ? 'txt' : form}`);
  }
</script>

<FormDialog title="Download {recording.name}" verb="Download" action={save} {onclose}>
  <Field label="Format" hint={format.hint}>
    <select bind:value={format}>
      {#each FORMATS as value (value)}<option {value}>{value.text}</option>{/each}
    </select>
  </Field>
  {#if recording.rights.needs_reason}<ReasonField bind:value={reason} />{/if}
</FormDialog>
