<!-- @component The keys that open the command palette, and the palette while it is open. -->
<script lang="ts">
  import { onDestroy } from 'svelte';
  import { runShortcut } from '../../terminal/shortcuts';
  import { openPalette, palette } from './palette.svelte';
  import PaletteDialog from './PaletteDialog.svelte';

  onDestroy(() => (palette.isOpen = false));

  /** A terminal or a desktop keeps the keys that it uses, Ctrl+K among them, from coming this far. */
  function onkeydown(event: KeyboardEvent): void {
    if (event.defaultPrevented || (!palette.isOpen && document.querySelector(':modal'))) return;
    runShortcut(event, { Space: openPalette });
    if (event.code !== 'KeyK' || !(event.ctrlKey || event.metaKey) || event.shiftKey || event.altKey) return;
    event.preventDefault();
    palette.isOpen = !palette.isOpen;
  }
</script>

<svelte:window {onkeydown} />

{#if palette.isOpen}<PaletteDialog onclose={() => (palette.isOpen = false)} />{/if}
