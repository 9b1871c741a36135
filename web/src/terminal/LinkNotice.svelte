<!-- @component A small note over the terminal: that the link is down or refused, or a passing remark. -->
<script lang="ts">
  import Button from '../ui/Button.svelte';
  import Spinner from '../ui/Spinner.svelte';
  import type { Viewer } from './viewer.svelte';

  const REMARK_MS = 2500;
  const OFFER_MS = 15_000;

  let { viewer, waitingText, hidesLink }: { viewer: Viewer; waitingText: string; hidesLink: boolean } = $props();

  $effect(() => {
    if (!viewer.remark) return;
    const timer = setTimeout(() => (viewer.remark = undefined), viewer.remark.uncopied ? OFFER_MS : REMARK_MS);
    return () => clearTimeout(timer);
  });
</script>

<div role="status">
  {#if !hidesLink && (viewer.state === 'connecting' || viewer.state === 'reconnecting')}
    <p class="card row small waiting">
      <Spinner size={10} />
      {viewer.state === 'connecting' ? waitingText : 'Reconnecting'}
      <span class="muted">What you type is kept.</span>
    </p>
  {:else if !hidesLink && viewer.state === 'refused'}
    <p class="card row warning">
      {viewer.reason || 'Your access has ended.'}<Button small onclick={() => viewer.reconnect()}>Reconnect</Button>
    </p>
  {:else if viewer.remark}
    {@const { text, uncopied } = viewer.remark}
    <p class="card row small">
      {text}
      {#if uncopied}<Button small onclick={() => viewer.copy(uncopied).then(() => viewer.focus())}>Copy</Button>{/if}
    </p>
  {/if}
</div>

<style>
  div {
    position: absolute;
    right: var(--space-4);
    bottom: var(--space-3);
    max-width: calc(100% - 2 * var(--space-4));
  }

  p {
    padding: var(--space-1) var(--space-3);
    background: var(--raised);
  }

  /* A short wait shows nothing. */
  .waiting {
    animation: appear 0.2s 0.3s backwards;
  }
</style>
