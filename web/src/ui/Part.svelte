<!-- @component A titled part of a page. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  let { title, text, actions, children }: { title: string; text?: string; actions?: Snippet; children?: Snippet } =
    $props();
</script>

<section class="stack" aria-label={title}>
  <header class="row">
    <div class="spacer">
      <h2>{title}</h2>
      {#if text}<p class="muted">{text}</p>{/if}
    </div>
    {@render actions?.()}
  </header>
  {@render children?.()}
</section>

<style>
  section {
    gap: var(--space-2);
    margin-top: var(--space-2);
  }
</style>
