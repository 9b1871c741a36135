<!-- @component A column beside the terminals. On a phone it lies over them. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button from './Button.svelte';

  interface Props {
    title: string;
    wide?: boolean;
    onclose: () => void;
    children: Snippet;
  }

  let { title, wide = false, onclose, children }: Props = $props();
</script>

<aside class={{ wide }} aria-label={title}>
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

  .wide {
    width: min(340px, 100vw);
  }

  header {
    padding: 2px var(--space-2) 2px var(--space-3);
    border-bottom: var(--border);
  }
</style>
