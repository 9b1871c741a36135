<script lang="ts">
  import { api } from '../../api';
  import { account } from '../../state/account.svelte';
  import Form from '../../ui/Form.svelte';
  import PasswordField from '../../ui/PasswordField.svelte';
  import { carry, keepFromLink } from './carried';
  import Entry from './Entry.svelte';

  const token: string = keepFromLink('token');
  let password: string = $state('');
  let isDone: boolean = $state(false);

  async function reset(): Promise<void> {
    await api.resetPassword(token, password);
    carry('reset');
    if (account.user) await account.refresh();
    isDone = true;
  }
</script>

<Entry title="Choose a new password">
  {#if isDone}
    <p role="status">Your password is changed, and all your logins have ended.</p>
  {:else if token}
    <Form verb="Set password" action={reset}><PasswordField label="New password" isNew bind:value={password} /></Form>
  {:else}
    <p>Open the whole link from your email, or ask for a new one on the login page.</p>
  {/if}
  <a class="link" href="./">Go to the login page</a>
</Entry>

<style>
  a {
    text-align: center;
  }
</style>
