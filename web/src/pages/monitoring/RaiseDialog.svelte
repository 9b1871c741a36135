<script lang="ts">
  import { monitoring, type Severity } from '../../api/monitoring';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import SeverityField from './SeverityField.svelte';

  let { onclose }: { onclose: () => void } = $props();
  let title: string = $state('');
  let text: string = $state('');
  let severity: Severity = $state('warning');

  async function raise(): Promise<void> {
    await monitoring.raise({ title, text, severity });
  }
</script>

<FormDialog title="Raise an alert" verb="Raise" action={raise} {onclose}>
  <Field label="Title"><input required maxlength="200" bind:value={title} /></Field>
  <Field label="Text"><textarea rows="4" maxlength="2000" bind:value={text}></textarea></Field>
  <SeverityField bind:severity />
</FormDialog>
