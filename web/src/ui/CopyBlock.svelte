<!-- @component Some lines of code that belong somewhere else. -->
<script lang="ts">
  import CopyButton from './CopyButton.svelte';

  let { label, text }: { label: string; text: string } = $props();
</script>

<figure aria-label={label}>
  <div class="row">
    <strong class="spacer">{label}</strong>
    <CopyButton {text} label="Copy the {label}" />
  </div>
  <pre class="output">{text}</pre>
</figure>

<style>
  figure {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-1);
  }
</style>
