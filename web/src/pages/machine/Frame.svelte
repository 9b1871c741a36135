<!-- @component A page that gives the screen to terminals: a bar above, a bar below, and room for a panel beside them. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  let { header, children, footer }: { header: Snippet; children: Snippet; footer: Snippet } = $props();

  /** A clicked button leaves the keyboard in the terminal, and so its menu or dialog hands it back there. */
  function keepKeyboard(event: MouseEvent): void {
    if (event.target instanceof Element && event.target.closest('button:not(dialog *)')) event.preventDefault();
  }
</script>

<div onmousedowncapture={keepKeyboard}>
  <header class="row">{@render header()}</header>
  <main>{@render children()}</main>
  {@render footer()}
</div>

<style>
  div {
    position: fixed;
    inset: 0;
    display: grid;
    grid-template: auto minmax(0, 1fr) / minmax(0, 1fr);
  }

  header {
    gap: 2px;
    height: var(--bar);
    padding: 0 var(--space-2) 0 var(--space-3);
    border-bottom: var(--border);
    background: var(--surface);
  }

  main {
    position: relative;
    display: grid;
    grid-template: minmax(0, 1fr) / minmax(0, 1fr) auto;
  }
</style>
