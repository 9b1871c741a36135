<script lang="ts">
  import { runShortcut } from '../../../terminal/shortcuts';
  import Button from '../../../ui/Button.svelte';
  import { showError } from '../../../ui/toasts.svelte';
  import type { Visit } from './visit.svelte';

  let { visit }: { visit: Visit } = $props();
  let list: HTMLElement;

  const open = (): void => void (visit.canOpen && visit.open().catch(showError));

  function cycle(step: -1 | 1): void {
    const index = visit.terminals.findIndex(({ id }) => id === visit.terminal?.id);
    const next = visit.terminals.at((index + step) % visit.terminals.length);
    if (next) visit.show(next.id);
  }

  function onkeydown(event: KeyboardEvent): void {
    if (document.querySelector(':modal')) return;
    runShortcut(event, {
      Enter: open,
      KeyH: () => list.querySelector<HTMLElement>('[aria-current]')?.focus(),
      BracketLeft: () => cycle(-1),
      BracketRight: () => cycle(1),
    });
  }
</script>

<svelte:window onkeydowncapture={onkeydown} />

<nav class="row" aria-label="Tabs" bind:this={list}>
  {#each visit.terminals as { id, name } (id)}
    <button class="tab-link clip" aria-current={id === visit.terminal?.id || undefined} onclick={() => visit.show(id)}>
      {name || 'Terminal'}
    </button>
  {/each}
</nav>
{#if visit.canOpen}<Button look="quiet" icon="plus" label="New tab" onclick={open} />{/if}

<style>
  nav {
    gap: 2px;
    margin-left: var(--space-1);
    overflow-x: auto;
    scrollbar-width: none;
  }

  button {
    flex: none;
    max-width: min(180px, 28vw);
  }
</style>
