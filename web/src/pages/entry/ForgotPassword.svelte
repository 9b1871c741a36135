<script lang="ts">
  import { api } from '../../api';
  import EmailField from '../../ui/EmailField.svelte';
  import Form from '../../ui/Form.svelte';

  let { email = $bindable(), canMail }: { email: string; canMail: boolean } = $props();
  let isSent: boolean = $state(false);

  async function send(): Promise<void> {
    await api.mailReset(email);
    isSent = true;
  }
</script>

{#if !canMail}
  <p>This server sends no email. Ask an administrator for a recovery link.</p>
{:else if isSent}
  <p role="status" class="note">
    If <strong>{email}</strong> has an account, a link is on its way. It works for an hour.
  </p>
{:else}
  <Form verb="Send a link" action={send}><EmailField bind:value={email} /></Form>
{/if}
