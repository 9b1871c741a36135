<script lang="ts">
  import Field from '../../ui/Field.svelte';
  import TextInput from '../../ui/TextInput.svelte';

  let { value = $bindable(), required = false }: { value: string; required?: boolean } = $props();
</script>

<Field label="Name" hint="Letters, digits, hyphens, underscores and dots.">
  <TextInput maxlength={63} placeholder={required ? '' : 'Made up if empty'} {required} bind:value />
</Field>
