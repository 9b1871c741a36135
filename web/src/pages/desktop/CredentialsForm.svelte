<script lang="ts">
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import type { Credentials } from './connection.svelte';

  let { wanted, onanswer }: { wanted: string[]; onanswer: (given: Credentials) => void } = $props();
  let username: string = $state('');
  let password: string = $state('');
</script>

<div class="card padded" {@attach (card) => card.querySelector('input')?.focus()}>
  <Form verb="Connect" action={async () => onanswer({ username, password })}>
    {#if wanted.includes('username')}<Field label="VNC user"><TextInput required bind:value={username} /></Field>{/if}
    <Field label="VNC password" hint="The desktop asks for it. It is not your Berth password.">
      <input type="password" autocomplete="off" required bind:value={password} />
    </Field>
  </Form>
</div>
