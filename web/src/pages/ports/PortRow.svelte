<script lang="ts">
  import { api } from '../../api';
  import type { Machine, Port, Preview } from '../../api/types';
  import type { Allowed } from '../../state/allowance.svelte';
  import { copyText } from '../../terminal/clipboard';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Time from '../../ui/Time.svelte';
  import { showError, showSuccess } from '../../ui/toasts.svelte';
  import { AUDIENCES } from './audiences';
  import { isVnc, openTab } from './ports.svelte';

  interface Props {
    machine: Machine;
    port: Port;
    preview?: Preview;
    allowed: Allowed;
    onshare: () => void;
  }

  let { machine, port, preview, allowed, onshare }: Props = $props();
  const name: string = $derived(port.protocol === 'udp' ? `${port.port}/udp` : String(port.port));
  const purpose: string | null | undefined = $derived(
    port.protocol === 'tcp' ? machine.template?.ports.find((named) => named.port === port.port)?.name : undefined,
  );
  const line: string = $derived(`berth forward ${machine.name} ${name}`);
  const url: string | null | undefined = $derived(port.url);
  const canBeDesktop: boolean = $derived(
    isVnc(port) && machine.desktop?.port !== port.port && allowed.can('machine.update'),
  );
  const actions: MenuItem[] = $derived(
    [
      url && { text: 'Copy the address', run: () => copy(url) },
      { text: 'Copy the command', run: () => copy(line) },
      url && allowed.can('port.publish') && { text: 'Share', run: onshare },
      preview &&
        allowed.can('machine.share') && {
          text: 'Make private',
          run: () => api.closePreview(machine.id, port.port).catch(showError),
        },
    ].filter((item) => typeof item === 'object' && item !== null),
  );

  async function copy(text: string): Promise<void> {
    if (await copyText(text)) showSuccess('Copied.');
    else showError(`Copy it by hand: ${text}`);
  }

  function showAsDesktop(): void {
    api.updateMachine(machine.id, { desktop: { kind: 'vnc', port: port.port } }).catch(showError);
  }
</script>

<li aria-label="Port {name}">
  <div class="row">
    <p class="clip spacer" title={port.addresses.join(', ')}>
      <strong>{name}</strong>
      {purpose}
      <span class="muted">{port.addresses.length ? port.program : 'Nothing listens'}</span>
    </p>
    {#if canBeDesktop}
      <Button small onclick={showAsDesktop}>Show as desktop</Button>
    {:else if url && !isVnc(port)}
      <Button small onclick={() => openTab(url)}>Open</Button>
    {/if}
    <Menu label="Actions on port {name}" icon="more" groups={[actions]} />
  </div>
  {#if preview}
    <p class="muted small">
      <Badge tone={preview.audience === 'organization' ? 'accent' : 'warning'} text={AUDIENCES[preview.audience]} />
      {#if preview.expires_at}ends <Time at={preview.expires_at} />{/if}
    </p>
  {/if}
  <code class="muted note">{line}</code>
</li>

<style>
  li {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 2px;
    padding: var(--space-1) var(--space-1) var(--space-3) var(--space-3);
    border-bottom: var(--border);
  }

  .small {
    margin-left: calc(-1 * var(--space-1));
  }

  code {
    user-select: all;
  }
</style>
