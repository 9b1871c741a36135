<!-- @component A link never joins by itself, because joining tells the others who you are. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { account } from '../../../state/account.svelte';
  import { readStored, writeStored } from '../../../state/storage';
  import Field from '../../../ui/Field.svelte';
  import Form from '../../../ui/Form.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import Entry from '../../entry/Entry.svelte';
  import GatePage from '../../entry/GatePage.svelte';
  import LoginPage from '../../entry/LoginPage.svelte';
  import { join, type Ticket } from './ticket';

  let { code: linked, onjoined }: { code: string; onjoined: (ticket: Ticket) => void } = $props();
  let code: string = $state(untrack(() => linked));
  let name: string = $state(String(readStored('guest').name ?? ''));
  let wantsLogin: boolean = $state(false);

  async function submit(): Promise<void> {
    const ticket = await join(code, account.user ? undefined : name.trim());
    if (!account.user) writeStored('guest', { name });
    onjoined(ticket);
  }
</script>

{#if wantsLogin && !account.user}
  <LoginPage text="Then you can join the shared terminal." />
{:else if account.isBarred}
  <GatePage />
{:else}
  <Entry title="Join a shared terminal" text={account.user && `You join as ${account.user.email}.`}>
    <Form verb="Join" action={submit}>
      <Field label="Code"><TextInput required autofocus={!linked} bind:value={code} /></Field>
      {#if !account.user}
        <Field label="Your name" hint="Everyone at the terminal sees it.">
          <TextInput
            required
            autofocus={Boolean(linked)}
            autocapitalize="words"
            autocomplete="name"
            bind:value={name}
          />
        </Field>
      {/if}
    </Form>
    {#if account.user}
      <a class="link" href="./">Go to machines</a>
    {:else}
      <button class="link" onclick={() => (wantsLogin = true)}>I have an account</button>
    {/if}
  </Entry>
{/if}

<style>
  a {
    text-align: center;
  }
</style>
