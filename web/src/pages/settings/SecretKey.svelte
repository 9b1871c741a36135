<script lang="ts">
  import { api } from '../../api';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import { formatCount } from '../../ui/format';
  import Part from '../../ui/Part.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';

  function confirmRotate(): void {
    confirm({
      title: 'Rotate the secret key?',
      text: 'Every stored secret is encrypted anew. Back up the new key with the database afterwards.',
      verb: 'Rotate',
      action: async () =>
        showSuccess(`Encrypted ${formatCount((await api.rotateKey()).count, 'secret')} with the new key.`),
    });
  }
</script>

<Part title="Secret key" text="It encrypts stored secrets, authenticator keys and providers’ client secrets.">
  {#snippet actions()}<Button onclick={confirmRotate}>Rotate the key</Button>{/snippet}
</Part>
