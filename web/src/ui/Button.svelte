<script lang="ts" module>
  export type Look = 'plain' | 'primary' | 'danger' | 'quiet';
</script>

<script lang="ts">
  import type { HTMLButtonAttributes } from 'svelte/elements';
  import Icon from './Icon.svelte';
  import type { IconName } from './icons';
  import Spinner from './Spinner.svelte';

  interface Props extends HTMLButtonAttributes {
    look?: Look;
    icon?: IconName;
    /** Names a button that has only an icon. */
    label?: string;
    busy?: boolean;
    small?: boolean;
  }

  let { look = 'plain', icon, label, busy = false, small = false, children, class: extra, ...rest }: Props = $props();
</script>

<button
  type="button"
  class={[look, extra, { square: !children, small }]}
  aria-label={label}
  aria-busy={busy}
  title={label}
  {...rest}
>
  {#if busy}<Spinner />{:else if icon}<Icon name={icon} size={small ? 13 : 16} />{/if}
  {@render children?.()}
</button>

<style>
  button {
    display: inline-flex;
    flex: none;
    align-items: center;
    justify-content: center;
    gap: 6px;
    height: var(--control);
    padding: 0 var(--space-3);
    border-radius: var(--radius);
    font-weight: 500;
    white-space: nowrap;

    &:disabled {
      opacity: 0.5;
      pointer-events: none;
    }
  }

  .small {
    height: calc(var(--control) - 8px);
    padding: 0 var(--space-2);
  }

  .square {
    aspect-ratio: 1;
    padding: 0;
  }

  .plain {
    border: 1px solid var(--line-strong);
    background: var(--surface);
    color: var(--text);

    &:hover {
      background: linear-gradient(var(--hover) 0 0), var(--surface);
    }
  }

  .quiet {
    color: var(--muted);

    &:hover,
    &[aria-pressed='true'] {
      background: var(--hover);
      color: var(--text);
    }
  }

  .primary,
  .danger {
    background: var(--accent);
    color: var(--on-accent);
    outline-offset: 2px;

    &:hover {
      filter: brightness(1.1);
    }
  }

  .danger {
    background: var(--danger);
  }
</style>
