<!-- @component What floats above every page: the open confirmation, a secret that is shown once, and the toasts. -->
<script lang="ts">
  import Button from './Button.svelte';
  import { confirmation } from './confirm.svelte';
  import ConfirmDialog from './ConfirmDialog.svelte';
  import CopyField from './CopyField.svelte';
  import Dialog from './Dialog.svelte';
  import Dot from './Dot.svelte';
  import { toasts, type Toast } from './toasts.svelte';

  function act(toast: Toast): void {
    toast.action?.run();
    toasts.dismiss(toast);
  }
</script>

{#if confirmation.question}
  <ConfirmDialog question={confirmation.question} onclose={() => (confirmation.question = undefined)} />
{/if}
{#if confirmation.revelation}
  {@const { title, text, label, secret } = confirmation.revelation}
  <Dialog {title} onclose={() => (confirmation.revelation = undefined)}>
    <p class="muted">{text}</p>
    <CopyField {label} value={secret} />
    <Button look="primary" onclick={() => (confirmation.revelation = undefined)}>Done</Button>
  </Dialog>
{/if}

<section aria-label="Notifications" aria-live="polite">
  {#each toasts.shown as toast (toast)}
    <div class="card row">
      <Dot tone={toast.tone} />
      <p class="spacer">{toast.text}</p>
      {#if toast.action}<Button small onclick={() => act(toast)}>{toast.action.verb}</Button>{/if}
      <Button look="quiet" icon="close" label="Dismiss" small onclick={() => toasts.dismiss(toast)} />
    </div>
  {/each}
</section>

<style>
  section {
    position: fixed;
    right: var(--space-4);
    bottom: var(--space-6);
    z-index: 10;
    display: grid;
    gap: var(--space-2);
    width: min(380px, 100vw - 2 * var(--space-4));
  }

  div {
    padding: var(--space-2) var(--space-2) var(--space-2) var(--space-3);
    background: var(--raised);
    box-shadow: var(--shadow);
  }

  p {
    overflow-wrap: anywhere;
  }
</style>
