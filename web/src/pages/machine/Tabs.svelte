<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import Dot from '../../ui/Dot.svelte';
  import Icon from '../../ui/Icon.svelte';
  import { panesOf } from './layout';
  import type { Workspace } from './workspace.svelte';

  let { workspace, hasDesktop, onedit }: { workspace: Workspace; hasDesktop: boolean; onedit: () => void } = $props();
  let list: HTMLElement;

  /** The way out of a terminal, which takes the Tab key for itself. */
  export function focus(): void {
    list.querySelector<HTMLElement>('[aria-current="true"]')?.focus();
  }

  /** Keeps a tab in sight, also when its name arrives and widens it. */
  function reveal(tab: HTMLElement): () => void {
    const observer = new ResizeObserver(() => tab.scrollIntoView({ inline: 'nearest', block: 'nearest' }));
    observer.observe(tab);
    return () => observer.disconnect();
  }
</script>

<nav class="row" aria-label="Tabs" bind:this={list}>
  {#if hasDesktop}
    <div class={['tab row', { current: workspace.isOnDesktop }]}>
      <button class="row" aria-current={workspace.isOnDesktop} onclick={() => (workspace.isOnDesktop = true)}>
        <Icon name="monitor" size={14} /><span class="clip">Desktop</span>
      </button>
    </div>
  {/if}
  {#each workspace.tabs as tab (tab.key)}
    {@const panes = panesOf(tab)}
    {@const front = workspace.frontOf(tab)}
    {@const current = !workspace.isOnDesktop && tab.key === workspace.tab?.key}
    <div class={['tab row', { current }]} {@attach current && reveal}>
      <button class="row" aria-current={current} onclick={() => workspace.focus(front)} ondblclick={onedit}>
        {#if panes.some(({ key }) => workspace.unseen[key])}<Dot tone="accent" label="A command has ended" />{/if}
        <span class="clip">{workspace.nameOf(front)}</span>
        {#if panes.length > 1}<span class="muted small">+{panes.length - 1}</span>{/if}
      </button>
      <Button
        disabled={!workspace.canUse}
        look="quiet"
        small
        icon="close"
        label="Close {workspace.nameOf(front)}"
        onclick={() => workspace.close(panes)}
      />
    </div>
  {/each}
</nav>

<style>
  nav {
    gap: 2px;
    overflow-x: auto;
    scrollbar-width: none;
  }

  .tab {
    flex: none;
    gap: 0;
    padding-right: var(--space-1);
    border-radius: var(--radius);
    color: var(--muted);

    &:hover,
    &.current {
      background: var(--hover);
      color: var(--text);
    }

    &:not(:hover, :focus-within, .current) > :global(:nth-child(2)) {
      opacity: 0;
      pointer-events: none;

      @media (max-width: 640px) {
        display: none;
      }
    }
  }

  button {
    gap: 6px;
    max-width: min(180px, 28vw);
    height: var(--control);
    padding: 0 var(--space-1) 0 10px;
    border-radius: var(--radius);
    font-weight: 500;
  }
</style>
