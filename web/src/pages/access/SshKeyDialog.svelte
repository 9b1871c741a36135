<script lang="ts">
  import { api } from '../../api';
  import Alert from '../../ui/Alert.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';

  /** The armour of PEM, OpenSSH and PuTTY, and how an OpenSSH key starts without it. */
  const PRIVATE_KEY = /(BEGIN|END) [A-Z0-9 ]*PRIVATE KEY|PuTTY-User-Key-File|b3BlbnNzaC1rZXktdjE/;
  const NOT_PUBLIC =
    'This is a private key. It was not sent; keep it secret, and give its public half, the file that ends in .pub.';
  const MAX_KEY_BYTES = 16 << 10;

  let { onclose }: { onclose: () => void } = $props();
  let key: string = $state('');
  let name: string = $state('');
  let seconds: number | undefined = $state();
  let refusal: string | undefined = $state();

  /** A private key does not even stay in the field. */
  function take(text: string): void {
    const isPrivate = PRIVATE_KEY.test(text);
    key = isPrivate ? '' : text;
    if (text) refusal = isPrivate ? NOT_PUBLIC : undefined;
  }

  async function read(file: File | undefined): Promise<void> {
    if (file && file.size > MAX_KEY_BYTES) refusal = 'That file is too large for a public key.';
    else if (file) take(await file.text());
  }

  async function add(): Promise<void> {
    await api.addSshKey({ public_key: key, name: name.trim() || undefined, expires_in: seconds ?? 'never' });
  }
</script>

<FormDialog title="Add an SSH key" verb="Add" wide action={add} {onclose}>
  <Field label="Public key" hint="Paste a file such as ~/.ssh/id_ed25519.pub, or choose it.">
    <textarea rows="4" required spellcheck="false" placeholder="ssh-ed25519 AAAA…" bind:value={() => key, take}
    ></textarea>
  </Field>
  <input type="file" aria-label="Key file" onchange={({ currentTarget }) => read(currentTarget.files?.[0])} />
  {#if refusal}<Alert>{refusal}</Alert>{/if}
  <div class="columns">
    <Field label="Name"><TextInput placeholder="The key’s comment" bind:value={name} /></Field>
    <ExpiryField bind:value={seconds} />
  </div>
</FormDialog>
