<script lang="ts">
  import { api } from '../../api';
  import type { AuditCheck } from '../../api/types';
  import Alert from '../../ui/Alert.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { formatCount } from '../../ui/format';
  import TextInput from '../../ui/TextInput.svelte';

  let { onclose }: { onclose: () => void } = $props();
  let checkpoint: string = $state('');
  let check: AuditCheck | undefined = $state.raw();

  async function verify(): Promise<void> {
    check = undefined;
    check = await api.verifyAudit(checkpoint.trim() || undefined);
  }
</script>

<Dialog title="Verify the audit log" {onclose}>
  <Form verb="Verify" action={verify}>
    <Field label="Earlier checkpoint" hint="Optional. It also shows whether the whole log was rewritten since then.">
      <TextInput bind:value={checkpoint} />
    </Field>
  </Form>
  {#if check?.fault}
    <Alert>The chain is broken. {check.fault} Compare the database with a backup.</Alert>
  {:else if check}
    <p role="status">
      The chain is whole, over {formatCount(check.events, 'event')}. Keep this checkpoint away from the server.
    </p>
    <CopyField label="Checkpoint" value={check.head} />
  {/if}
</Dialog>
