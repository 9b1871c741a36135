<script lang="ts">
  import type { EmailAndPassword } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import CredentialFields from '../../ui/CredentialFields.svelte';
  import Form from '../../ui/Form.svelte';
  import Entry from './Entry.svelte';

  let credentials: EmailAndPassword = $state({ email: '', password: '' });
</script>

<Entry title="Log in to Berth">
  <Form verb="Log in" action={() => account.logIn(credentials)}>
    <CredentialFields bind:value={credentials} />
  </Form>
</Entry>
