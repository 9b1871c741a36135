<script lang="ts">
  import { api } from '../../api';
  import type { SignIn } from '../../api/types';
  import CodeField from '../../ui/CodeField.svelte';
  import EmailField from '../../ui/EmailField.svelte';
  import Form from '../../ui/Form.svelte';
  import { rememberWantedPage } from './carried';

  let { email = $bindable(), logIn }: { email: string; logIn: (request: SignIn) => Promise<void> } = $props();
  let isSent: boolean = $state(false);
  let code: string = $state('');

  async function send(): Promise<void> {
    await api.mailLogin(email);
    rememberWantedPage();
    isSent = true;
  }
</script>

{#if isSent}
  <Form verb="Log in" action={() => logIn({ email, code })}>
    <p role="status" class="note">If <strong>{email}</strong> has an account, a link and a code are on their way.</p>
    <CodeField hint="Or open the link. Either works once, for 10 minutes." bind:value={code} />
  </Form>
{:else}
  <Form verb="Send" action={send}><EmailField bind:value={email} /></Form>
{/if}
