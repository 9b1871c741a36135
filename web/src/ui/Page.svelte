<script lang="ts">
  import type { Snippet } from 'svelte';

  let { title, text, actions, children }: { title: string; text: string; actions?: Snippet; children: Snippet } =
    $props();
</script>

<svelte:head><title>{title} · Berth</title></svelte:head>

<main class="stack">
  <header class="row wrap">
    <div class="spacer">
      <h1>{title}</h1>
      <p class="muted wide-only">{text}</p>
    </div>
    {@render actions?.()}
  </header>
  {@render children()}
</main>

<style>
  main {
    max-width: var(--page);
    margin: auto;
    padding: clamp(var(--space-4), 3vw, var(--space-6)) var(--space-4);
  }

  header {
    margin-bottom: var(--space-1);
  }
</style>
