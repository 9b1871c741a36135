<!-- @component A terminal, with what the people at it point at and draw. -->
<script lang="ts">
  import { untrack, type ComponentProps } from 'svelte';
  import type { Shape } from '../../../api/types';
  import { addressOf } from '../../../terminal/address';
  import TerminalView from '../../../terminal/TerminalView.svelte';
  import DrawingTools from './DrawingTools.svelte';
  import Overlay from './Overlay.svelte';
  import { Room } from './room.svelte';

  interface Props extends Omit<ComponentProps<typeof TerminalView>, 'address' | 'children'> {
    /** It is set once; keys typed before that are kept. */
    terminalId?: string;
    /** For someone who came in by a share. */
    pass?: string;
    room?: Room;
  }

  let { terminalId, pass, viewer = $bindable(), room = $bindable(), ...rest }: Props = $props();
  let shape: Shape = $state('freehand');
  let fades: boolean = $state(true);
  const isDrawing: boolean = $derived(Boolean(room?.isDrawing && room.canSpeak && rest.visible));

  $effect(() => {
    if (viewer && terminalId && !room) room = new Room(viewer, terminalId, pass);
  });

  $effect(() => {
    const hasCompany = Boolean(room?.others.length);
    untrack(() => viewer?.setCompany(hasCompany));
  });

  $effect(() => {
    if (room?.epoch) untrack(() => room?.annotations.reload());
  });
</script>

<div>
  <TerminalView address={terminalId && addressOf(terminalId, pass)} {...rest} bind:viewer>
    {#if room && (room.others.length || room.annotations.items?.length || isDrawing)}
      <Overlay {room} tool={isDrawing ? { shape, fades } : undefined} />
    {/if}
  </TerminalView>
  {#if room && isDrawing}<DrawingTools {room} bind:shape bind:fades />{/if}
</div>

<style>
  div {
    position: relative;
    height: 100%;
  }
</style>
