<script lang="ts">
  import type { Snippet } from 'svelte';

  let { label, hint, children }: { label: string; hint?: string; children: Snippet } = $props();
</script>

<div>
  <label><strong>{label}</strong>{@render children()}</label>
  {#if hint}<p class="muted small">{hint}</p>{/if}
</div>

<style>
  div,
  label {
    display: grid;
    gap: var(--space-1);
  }
</style>
