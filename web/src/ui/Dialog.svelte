<!-- @component A modal dialog, open for as long as it is rendered. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button from './Button.svelte';

  interface Props {
    title: string;
    wide?: boolean;
    /** As wide as a page. */
    full?: boolean;
    onclose: () => void;
    children: Snippet;
  }

  let { title, wide = false, full = false, onclose, children }: Props = $props();

  function show(dialog: HTMLDialogElement): () => void {
    const opener = document.activeElement;
    dialog.showModal();
    // A dialog that is removed, rather than closed, does not hand the focus back by itself.
    return () => {
      if (opener instanceof HTMLElement && document.activeElement === document.body) opener.focus();
    };
  }
</script>

<dialog class={['card', { wide, full }]} aria-label={title} {onclose} {@attach show}>
  <div class="stack">
    <h2>{title}</h2>
    {@render children()}
  </div>
  <span><Button look="quiet" icon="close" label="Close" small onclick={onclose} /></span>
</dialog>

<style>
  dialog {
    width: 440px;
    max-height: 88dvh;
    margin: 8dvh auto auto;
    padding: var(--space-5);
    background: var(--raised);
    color: var(--text);
    white-space: normal;
    box-shadow: var(--shadow);

    &::backdrop {
      background: var(--backdrop);
    }
  }

  .wide {
    width: 680px;
  }

  .full {
    width: var(--page);
    max-height: 94dvh;
    margin-top: 3dvh;
    padding: var(--space-4);
  }

  h2 {
    padding-right: var(--space-4);
    overflow-wrap: anywhere;
  }

  span {
    position: absolute;
    top: var(--space-3);
    right: var(--space-3);
  }
</style>
