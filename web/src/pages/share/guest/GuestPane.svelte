<!-- @component One terminal of a share. Those of other tabs stay attached, out of sight. -->
<script lang="ts">
  import type { Terminal } from '../../../api/types';
  import { terminalOptions } from '../../../state/preferences.svelte';
  import type { TerminalOptions } from '../../../terminal/options';
  import ExitNotice from '../../machine/ExitNotice.svelte';
  import type { Room } from '../room/room.svelte';
  import RoomTerminal from '../room/RoomTerminal.svelte';
  import type { Visit } from './visit.svelte';

  let { visit, terminal }: { visit: Visit; terminal: Terminal } = $props();
  let room: Room | undefined = $state.raw();
  const id: string = $derived(terminal.id);
  const visible: boolean = $derived(id === visit.terminal?.id);
  const options: TerminalOptions = $derived(terminalOptions());

  $effect(() => {
    const registered = id;
    visit.rooms[registered] = room;
    return () => (visit.rooms[registered] = undefined);
  });

  $effect(() => {
    if (visible && room) visit.focus();
  });
</script>

<section aria-label={terminal.name} inert={!visible}>
  <RoomTerminal terminalId={id} pass={visit.pass} {options} {visible} bind:room />
  {#if terminal.state === 'exited'}<ExitNotice {terminal} />{/if}
</section>

<style>
  section {
    position: absolute;
    inset: 0;
    display: grid;
    grid-template: minmax(0, 1fr) auto / minmax(0, 1fr);

    /* xterm.js stops drawing what is off the page. */
    &[inert] {
      translate: -200vw;
      visibility: hidden;
    }
  }
</style>
