<script lang="ts">
  import { api } from '../../api';
  import type { EmailAndPassword } from '../../api/types';
  import CredentialFields from '../../ui/CredentialFields.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import RoleField from '../access/RoleField.svelte';

  let { onclose }: { onclose: () => void } = $props();
  let credentials: EmailAndPassword = $state({ email: '', password: '' });
  let name: string = $state('');
  let role: string = $state('member');

  async function add(): Promise<void> {
    await api.createUser({ ...credentials, name: name.trim() || undefined, role });
  }
</script>

<FormDialog title="Add a member" verb="Add" action={add} {onclose}>
  <CredentialFields bind:value={credentials} isNew />
  <Field label="Name"><input autocomplete="off" placeholder="Optional" bind:value={name} /></Field>
  <RoleField bind:value={role} />
</FormDialog>
