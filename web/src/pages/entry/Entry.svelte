<!-- @component The frame of the pages that need no login. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Logo from '../../ui/Logo.svelte';

  let { title, text, children }: { title: string; text?: string; children: Snippet } = $props();
</script>

<svelte:head><title>{title}</title></svelte:head>

<main class="stack">
  <header>
    <Logo size={36} />
    <h1>{title}</h1>
    {#if text}<p class="muted">{text}</p>{/if}
  </header>
  <div class="card stack">{@render children()}</div>
</main>

<style>
  main {
    max-width: 400px;
    margin: auto;
    padding: 12dvh var(--space-4) var(--space-4);
  }

  header {
    display: grid;
    justify-items: center;
    text-align: center;
    overflow-wrap: anywhere;
  }

  h1 {
    margin-top: var(--space-3);
  }

  div {
    padding: var(--space-5);
  }
</style>
