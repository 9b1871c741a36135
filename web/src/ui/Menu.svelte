<script lang="ts" module>
  export interface MenuItem {
    text: string;
    run: () => void;
    /** The keys that do the same. */
    keys?: string;
    danger?: boolean;
  }
</script>

<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button from './Button.svelte';
  import type { IconName } from './icons';

  interface Props {
    label: string;
    icon?: IconName;
    heading?: string;
    /** A line is drawn between groups. */
    groups: MenuItem[][];
    children?: Snippet;
  }

  const WIDTH = 264;
  const MARGIN = 6;

  let { label, icon, heading, groups, children }: Props = $props();
  const id = $props.id();
  let menu: HTMLElement;

  function place({ currentTarget }: { currentTarget: HTMLElement }): void {
    const { left, top, bottom } = currentTarget.getBoundingClientRect();
    menu.style.left = `${Math.min(left, innerWidth - WIDTH - MARGIN)}px`;
    // It opens towards the larger space and never covers its button, where a double click would choose an item.
    const [above, below] = [top - MARGIN, innerHeight - bottom - MARGIN];
    menu.style.top = above > below ? 'auto' : `${bottom + MARGIN}px`;
    menu.style.bottom = above > below ? `${innerHeight - above}px` : 'auto';
    menu.style.maxHeight = `${Math.max(above, below) - MARGIN}px`;
  }

  function moveFocus(step: number): void {
    const items = [...menu.querySelectorAll('button')];
    const index = items.findIndex((item) => item === document.activeElement);
    items.at((index + step) % items.length)?.focus();
  }

  function onkeydown(event: KeyboardEvent): void {
    if (event.key !== 'ArrowDown' && event.key !== 'ArrowUp') return;
    event.preventDefault();
    moveFocus(event.key === 'ArrowDown' ? 1 : -1);
  }

  function choose(item: MenuItem): void {
    menu.hidePopover();
    item.run();
  }
</script>

<Button look="quiet" {icon} {label} {children} aria-haspopup="menu" popovertarget={id} onclick={place} />
<div
  {id}
  class="card"
  role="menu"
  tabindex="-1"
  aria-label={label}
  popover
  style:width="{WIDTH}px"
  bind:this={menu}
  {onkeydown}
  ontoggle={({ newState }) => newState === 'open' && moveFocus(1)}
>
  {#if heading}<p class="muted small clip">{heading}</p>{/if}
  {#each groups.filter((items) => items.length) as items, index (index)}
    <div role="group">
      {#each items as item (item.text)}
        <button class={['row', { danger: item.danger }]} role="menuitem" onclick={() => choose(item)}>
          <span class="clip">{item.text}</span>
          {#if item.keys}<span class="muted small wide-only" aria-hidden="true">{item.keys}</span>{/if}
        </button>
      {/each}
    </div>
  {/each}
</div>

<style>
  [popover] {
    inset: auto;
    padding: 0;
    background: var(--raised);
    color: var(--text);
    box-shadow: var(--shadow);
  }

  [role='group'] {
    padding: var(--space-1);

    &:not(:first-child) {
      border-top: var(--border);
    }
  }

  p {
    padding: var(--space-2) var(--space-3);
  }

  button {
    justify-content: space-between;
    width: 100%;
    height: var(--control);
    padding: 0 var(--space-2);
    border-radius: var(--radius);
    outline: none;

    &:hover,
    &:focus-visible {
      background: var(--hover);
    }
  }

  .danger {
    color: var(--danger);
  }
</style>
