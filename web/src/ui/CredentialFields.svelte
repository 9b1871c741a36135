<script lang="ts">
  import type { EmailAndPassword } from '../api/types';
  import Field from './Field.svelte';

  const MIN_PASSWORD_LENGTH = 12;

  let { value = $bindable(), isNew = false }: { value: EmailAndPassword; isNew?: boolean } = $props();
</script>

<Field label="Email">
  <input
    inputmode="email"
    autocomplete="username"
    autocapitalize="none"
    spellcheck="false"
    required
    bind:value={value.email}
    {@attach (input) => input.focus()}
  />
</Field>
<Field label="Password" hint={isNew ? `${MIN_PASSWORD_LENGTH} characters or more.` : undefined}>
  <input
    type="password"
    autocomplete={isNew ? 'new-password' : 'current-password'}
    minlength={isNew ? MIN_PASSWORD_LENGTH : undefined}
    required
    bind:value={value.password}
  />
</Field>
