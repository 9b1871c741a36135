<!-- @component A one-time code, which may be typed with spaces. -->
<script lang="ts">
  import Field from './Field.svelte';
  import TextInput from './TextInput.svelte';

  let { hint, value = $bindable() }: { hint: string; value: string } = $props();
</script>

<Field label="Code" {hint}>
  <TextInput autocomplete="one-time-code" required bind:value {@attach (input) => input.focus()} />
</Field>
