<script lang="ts">
  import type { EmailAndPassword } from '../api/types';
  import EmailField from './EmailField.svelte';
  import PasswordField from './PasswordField.svelte';

  let { value = $bindable(), isNew = false }: { value: EmailAndPassword; isNew?: boolean } = $props();
</script>

<EmailField bind:value={value.email} />
<PasswordField {isNew} bind:value={value.password} />
