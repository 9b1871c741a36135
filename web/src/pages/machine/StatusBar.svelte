<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Machine } from '../../api/types';
  import { system } from '../../state/system.svelte';
  import type { Viewer } from '../../terminal/viewer.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Dot from '../../ui/Dot.svelte';
  import Icon from '../../ui/Icon.svelte';
  import Time from '../../ui/Time.svelte';
  import Notices from '../machines/Notices.svelte';
  import { formatResources } from '../machines/resources';
  import type { Room } from '../share/room/room.svelte';
  import Typing from '../share/room/Typing.svelte';

  const SLOW_MS = 150;

  interface Props {
    machine?: Machine;
    viewer?: Viewer;
    room?: Room;
    /** On a host, the terminal's Unix user. */
    user?: string | null;
    ondetails?: () => void;
    /** Comes first. */
    children?: Snippet;
  }

  let { machine, viewer, room, user, ondetails, children }: Props = $props();
  let showNotices: boolean = $state(false);
</script>

<footer class="row muted small">
  {@render children?.()}
  {#if machine}
    <!-- A phone's header gives the name's room to the tabs. -->
    <span class="narrow-only clip">{machine.name}</span>
    {#if machine.template}
      <a class="wide-only" href="templates/{machine.template.id}" title="Template">
        {machine.template.name}
        {machine.template.version}
      </a>
    {/if}
    <span class="wide-only">{machine.image || 'Host'} · {formatResources(machine)}</span>
    {#if user}<span title="Unix user">as {user}</span>{/if}
  {/if}
  {#if machine?.expires_at}<span class="clip">Expires <Time at={machine.expires_at} /></span>{/if}
  {#if machine?.network_fault}
    <button class="row" title={machine.network_fault} onclick={ondetails}>
      <Icon name="alert" size={12} />No network
    </button>
  {/if}
  {#if machine?.kind !== 'host' && system.current?.notices.length}
    <button class="row" onclick={() => (showNotices = true)}><Icon name="alert" size={12} />Limited</button>
  {/if}
  {#if viewer?.readOnly}<span class="row warning"><Icon name="eye" size={12} />Watching only</span>{/if}
  {#if viewer?.isRecorded}<span class="row recorded" role="status"><Dot tone="danger" />Being recorded</span>{/if}
  <span class="clip spacer">
    {#if room?.typists.length}<Typing people={room.typists} />{:else}{viewer?.title}{/if}
  </span>
  {#if viewer?.loadingHistory}<span>Loading history</span>{/if}
  {#if viewer?.size}<span class="wide-only">{viewer.size.cols} × {viewer.size.rows}</span>{/if}
  {#if viewer?.state === 'reconnecting'}
    <span class="row"><Dot tone="warning" />Offline</span>
  {:else if viewer?.state === 'live' && viewer.latency !== undefined}
    <span class="row" title="Round trip to the machine">
      <Dot tone={viewer.latency < SLOW_MS ? 'good' : 'warning'} />{viewer.latency || '<1'} ms
    </span>
  {/if}
</footer>

{#if showNotices}
  <Dialog title="What sandboxes lack on this server" onclose={() => (showNotices = false)}><Notices /></Dialog>
{/if}

<style>
  footer {
    gap: var(--space-4);
    height: 26px;
    padding: 0 var(--space-3);
    border-top: var(--border);
    background: var(--surface);
    font-variant-numeric: tabular-nums;
    white-space: nowrap;

    .row {
      gap: 6px;
    }
  }

  .recorded {
    color: var(--danger);
  }

  button {
    color: var(--warning);
  }
</style>
