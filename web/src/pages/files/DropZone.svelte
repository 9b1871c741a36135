<!-- @component Takes the files and folders that are dropped on its content. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { showError } from '../../ui/toasts.svelte';
  import { itemsDropped, type Item } from './dropped';

  interface Props {
    text: string;
    disabled: boolean;
    ondrop: (items: Item[]) => unknown;
    children: Snippet;
  }

  let { text, disabled, ondrop, children }: Props = $props();
  /** A drag enters the next element before it leaves the last. */
  let depth: number = $state(0);

  const hasFiles = ({ dataTransfer }: DragEvent): boolean => Boolean(dataTransfer?.types.includes('Files'));

  /** Also when disabled, because the browser would open the file. */
  function over(event: DragEvent): void {
    if (!event.dataTransfer || !hasFiles(event)) return;
    event.preventDefault();
    event.dataTransfer.dropEffect = disabled ? 'none' : 'copy';
  }

  function drop(event: DragEvent): void {
    depth = 0;
    if (!event.dataTransfer || !hasFiles(event)) return;
    event.preventDefault();
    if (!disabled) itemsDropped(event.dataTransfer).then(ondrop).catch(showError);
  }
</script>

<div
  role="presentation"
  ondragenter={(event) => hasFiles(event) && depth++}
  ondragleave={() => (depth = Math.max(0, depth - 1))}
  ondragover={over}
  ondrop={drop}
>
  {@render children()}
  {#if depth > 0 && !disabled}<p><strong class="card">{text}</strong></p>{/if}
</div>

<style>
  div {
    position: relative;
    display: grid;
    grid-template: minmax(0, 1fr) / minmax(0, 1fr);
    height: 100%;
  }

  p {
    position: absolute;
    inset: var(--space-1);
    display: grid;
    place-items: center;
    padding: var(--space-3);
    border: 2px dashed var(--accent);
    border-radius: var(--radius-large);
    background: color-mix(in srgb, var(--accent) 10%, transparent);
    pointer-events: none;
  }

  strong {
    padding: var(--space-2) var(--space-3);
    overflow-wrap: anywhere;
  }
</style>
