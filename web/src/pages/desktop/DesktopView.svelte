<!-- @component A machine's VNC desktop, over its terminals. It connects when first shown, and then stays connected. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import type { Machine } from '../../api/types';
  import { copyText } from '../../terminal/clipboard';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import ClipboardDialog from './ClipboardDialog.svelte';
  import CredentialsForm from './CredentialsForm.svelte';
  import { handlePasteKeys } from './paste';
  import { DesktopConnection } from './connection.svelte';

  let { machine, canUse, visible }: { machine: Machine; canUse: boolean; visible: boolean } = $props();
  const connection = new DesktopConnection(untrack(() => machine.id));
  let host: HTMLElement;
  let wasShown: boolean = $state(false);
  let wantsViewOnly: boolean = $state(false);
  let showClipboard: boolean = $state(false);
  const viewOnly: boolean = $derived(wantsViewOnly || !canUse);
  const port: number | undefined = $derived(machine.desktop?.port);

  $effect(() => {
    if (visible) wasShown = true;
  });

  $effect(() => {
    if (!wasShown || !port) return;
    const isViewOnly = viewOnly;
    untrack(() => connection.open(host, isViewOnly));
    return () => connection.close();
  });

  $effect(() => connection.rfb && handlePasteKeys(host, connection.rfb));

  $effect(() => {
    if (visible && connection.state === 'live') connection.rfb?.focus();
  });

  // Only a desktop that is in use may set the clipboard.
  $effect(() => {
    if (connection.copied && host.contains(document.activeElement)) void copyText(connection.copied.text);
  });
</script>

<section aria-label="Desktop" inert={!visible}>
  <div class="screen" bind:this={host}></div>
  {#if connection.wanted}
    <div class="cover">
      <CredentialsForm wanted={connection.wanted} onanswer={(given) => connection.answer(given)} />
    </div>
  {:else if connection.state === 'ended'}
    <div class="cover">
      <Empty icon="monitor" title="The desktop is not connected" text={connection.reason ?? ''}>
        <Button look="primary" onclick={() => connection.connect()}>Reconnect</Button>
      </Empty>
    </div>
  {:else if machine.state === 'paused' && connection.state !== 'connecting'}
    <div class="cover">
      <Empty icon="power" title="{machine.name} is paused" text="Its desktop goes on where it was.">
        {#if canUse}<Button look="primary" onclick={() => connection.connect()}>Wake it</Button>{/if}
      </Empty>
    </div>
  {:else if wasShown && connection.state !== 'live'}
    <div class="cover">
      <p class="row muted" role="status">
        <Spinner />
        {connection.state === 'connecting' ? 'Starting the desktop' : 'Reconnecting'}
        {#if connection.state === 'reconnecting'}<Button small onclick={() => connection.connect()}>
            Try now
          </Button>{/if}
      </p>
    </div>
  {/if}
  <footer class="row small">
    <label class="row">
      <input type="checkbox" disabled={!canUse} bind:checked={() => viewOnly, (next) => (wantsViewOnly = next)} /> View only
    </label>
    <span class="spacer"></span>
    <Button
      look="quiet"
      small
      icon="copy"
      disabled={viewOnly || connection.state !== 'live'}
      onclick={() => (showClipboard = true)}
    >
      Clipboard
    </Button>
  </footer>
</section>

{#if showClipboard}
  <ClipboardDialog
    copied={connection.copied?.text}
    onsend={(text) => connection.rfb?.clipboardPasteFrom(text)}
    onclose={() => (showClipboard = false)}
  />
{/if}

<style>
  section {
    position: relative;
    display: grid;
    grid-area: 1 / 1;
    grid-template: minmax(0, 1fr) auto / minmax(0, 1fr);
    background: var(--canvas);

    /* It keeps its size, which the desktop's programs would see change. */
    &[inert] {
      visibility: hidden;
    }
  }

  .screen,
  .cover {
    grid-area: 1 / 1;
    overflow: hidden;
  }

  .cover {
    display: grid;
    place-items: center;
    background: var(--canvas);
  }

  footer {
    padding: 2px var(--space-2) 2px var(--space-3);
    border-top: var(--border);
    background: var(--surface);
  }
</style>
