<script lang="ts">
  import { untrack } from 'svelte';
  import type { Terminal } from '../../api/types';
  import { events } from '../../state/events.svelte';
  import { machines } from '../../state/machines';
  import type { LinkState } from '../../terminal/link';
  import type { TerminalOptions } from '../../terminal/options';
  import type { Viewer } from '../../terminal/viewer.svelte';
  import Button from '../../ui/Button.svelte';
  import Dot from '../../ui/Dot.svelte';
  import type { Room } from '../share/room/room.svelte';
  import RoomTerminal from '../share/room/RoomTerminal.svelte';
  import { refusalToAttach } from './admit';
  import ExitNotice from './ExitNotice.svelte';
  import type { Pane } from './layout';
  import { announceIfLong } from './long-commands';
  import type { Workspace } from './workspace.svelte';

  interface Props {
    workspace: Workspace;
    pane: Pane;
    options: TerminalOptions;
    visible: boolean;
    starting: boolean;
    /** It shares its tab, so it shows its own name. */
    titled: boolean;
  }

  let { workspace, pane, options, visible, starting, titled }: Props = $props();
  let viewer: Viewer | undefined = $state.raw();
  let room: Room | undefined = $state.raw();
  let lastState: LinkState | undefined;
  const terminal: Terminal | undefined = $derived(workspace.terminals.find(pane.terminalId));
  const name: string = $derived(workspace.nameOf(pane));
  const key: string = $derived(pane.key);

  $effect(() => {
    const registered = key;
    workspace.viewers[registered] = viewer;
    workspace.rooms[registered] = room;
    return () => (workspace.viewers[registered] = workspace.rooms[registered] = undefined);
  });

  $effect(() => {
    const command = viewer?.command;
    if (command) untrack(() => announceIfLong(workspace, pane, command));
  });

  // A socket keeps the level that it was opened with.
  const canUse: boolean = $derived(workspace.canUse);
  $effect(() => {
    if (canUse) untrack(() => viewer?.readOnly && viewer.reconnect());
  });

  // The event stream has no pulse of its own. If this link died in silence, it probably did too.
  $effect(() => {
    const state = viewer?.state;
    if (lastState === 'reconnecting' && state === 'live' && pane.key === workspace.focused?.key) events.start();
    lastState = state;
  });
</script>

<section aria-label={name} onfocusin={() => workspace.select(pane)}>
  {#if titled}
    <header class={['row small', { muted: pane.key !== workspace.focused?.key }]}>
      <button class="clip spacer" onclick={() => workspace.focus(pane)}><strong>{name}</strong></button>
      {#if viewer?.isRecorded}<Dot tone="danger" label="Recorded" />{/if}
      <Button
        look="quiet"
        small
        icon="close"
        label="Close pane"
        disabled={!canUse}
        onclick={() => workspace.close([pane])}
      />
    </header>
  {/if}
  <div>
    <RoomTerminal
      terminalId={pane.terminalId}
      waitingText={starting ? 'Starting the sandbox' : 'Connecting'}
      refusal={() => refusalToAttach(machines.find(terminal?.machine_id))}
      {options}
      {visible}
      bind:viewer
      bind:room
    />
  </div>
  {#if terminal?.state === 'exited'}
    <ExitNotice {terminal}>
      <Button small disabled={!canUse} onclick={() => workspace.close([pane])}>Close</Button>
    </ExitNotice>
  {/if}
</section>

<style>
  section {
    display: flex;
    flex-direction: column;
    height: 100%;
    overflow: clip;
  }

  div {
    flex: 1;
    min-height: 0;
  }

  header {
    padding: 2px var(--space-2) 2px var(--space-3);
    border-bottom: var(--border);
    background: var(--surface);

    &:not(.muted) strong {
      color: var(--accent);
    }
  }

  button {
    text-align: left;
  }
</style>
