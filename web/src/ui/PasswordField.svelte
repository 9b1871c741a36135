<script lang="ts">
  import Field from './Field.svelte';

  const MIN_LENGTH = 12;

  let {
    label = 'Password',
    value = $bindable(),
    isNew = false,
  }: { label?: string; value: string; isNew?: boolean } = $props();
</script>

<Field {label} hint={isNew ? `${MIN_LENGTH} characters or more.` : undefined}>
  <input
    type="password"
    autocomplete={isNew ? 'new-password' : 'current-password'}
    minlength={isNew ? MIN_LENGTH : undefined}
    required
    bind:value
  />
</Field>
