<script lang="ts">
  import Field from '../../ui/Field.svelte';

  let { value = $bindable() }: { value: string } = $props();
</script>

<Field label="Reason" hint="It goes into the audit log.">
  <input required maxlength="200" pattern=".*\S.*" bind:value {@attach (input) => input.focus()} />
</Field>
