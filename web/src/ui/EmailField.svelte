<script lang="ts">
  import Field from './Field.svelte';
  import TextInput from './TextInput.svelte';

  let { value = $bindable() }: { value: string } = $props();
</script>

<Field label="Email">
  <TextInput inputmode="email" autocomplete="username" required bind:value {@attach (input) => input.focus()} />
</Field>
