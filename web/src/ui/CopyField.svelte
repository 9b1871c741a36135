<!-- @component A value that belongs somewhere else. -->
<script lang="ts">
  import CopyButton from './CopyButton.svelte';
  import Field from './Field.svelte';

  let { label, value }: { label: string; value: string } = $props();
</script>

<div class="row">
  <Field {label}><input readonly {value} onfocus={({ currentTarget }) => currentTarget.select()} /></Field>
  <CopyButton text={value} label="Copy the {label}" />
</div>

<style>
  div {
    display: grid;
    grid-template-columns: minmax(0, 1fr) auto;
    align-items: end;
  }

  input {
    font-family: var(--font-mono) !important;
    font-variant-ligatures: none !important;
  }
</style>
