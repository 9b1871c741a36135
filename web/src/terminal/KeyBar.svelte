<!-- @component The keys that a phone's keyboard lacks. It shows only on touch screens. -->
<script lang="ts">
  import type { Viewer } from './viewer.svelte';

  const ARROWS: [name: string, symbol: string, final: string][] = [
    ['Left', '←', 'D'],
    ['Down', '↓', 'B'],
    ['Up', '↑', 'A'],
    ['Right', '→', 'C'],
  ];

  let { viewer }: { viewer: Viewer } = $props();

  function pressArrow(final: string): void {
    const { applicationCursorKeysMode } = viewer.emulator.xterm.modes;
    viewer.type(`\x1b${viewer.ctrlHeld ? '[1;5' : applicationCursorKeysMode ? 'O' : '['}${final}`);
  }
</script>

<!-- Taking the focus would close the phone's keyboard. -->
<div role="toolbar" aria-label="Keys" tabindex="-1" onmousedown={(event) => event.preventDefault()}>
  <button onclick={() => viewer.type('\x1b')}>Esc</button>
  <button aria-pressed={viewer.ctrlHeld} onclick={() => (viewer.ctrlHeld = !viewer.ctrlHeld)}>Ctrl</button>
  <button onclick={() => viewer.type('\t')}>Tab</button>
  {#each ARROWS as [name, symbol, final] (name)}
    <button aria-label={name} onclick={() => pressArrow(final)}>{symbol}</button>
  {/each}
</div>

<style>
  div {
    display: none;
    gap: var(--space-1);
    padding: var(--space-1);
    border-top: var(--border);
    background: var(--surface);

    @media (pointer: coarse) {
      display: flex;
    }
  }

  button {
    flex: 1;
    height: var(--control);
    border-radius: var(--radius);
    background: var(--hover);
    font-weight: 500;
    touch-action: manipulation;

    &:active,
    &[aria-pressed='true'] {
      background: var(--accent);
      color: var(--on-accent);
    }
  }
</style>
