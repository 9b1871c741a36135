<!-- @component A column beside the terminals. On a phone it lies over them. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button from './Button.svelte';

  let { title, onclose, children }: { title: string; onclose: () => void; children: Snippet } = $props();
</script>

<aside aria-label={title}>
  <header class="row small">
    <strong class="spacer">{title}</strong>
    <Button look="quiet" small icon="close" label="Close {title.toLowerCase()}" onclick={onclose} />
  </header>
  {@render children()}
</aside>

<style>
  aside {
    display: grid;
    grid-template: auto minmax(0, 1fr) / minmax(0, 1fr);
    width: 280px;
    border-left: var(--border);
    background: var(--surface);

    @media (max-width: 640px) {
      position: absolute;
      grid-area: 1 / 1 / 2 / -1;
      inset: 0 0 0 auto;
      box-shadow: var(--shadow);
    }
  }

  header {
    padding: 2px var(--space-2) 2px var(--space-3);
    border-bottom: var(--border);
  }
</style>
