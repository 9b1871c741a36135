<!-- @component A player that fills its parent. It reads its props once. -->
<script lang="ts">
  import { onMount, untrack } from 'svelte';
  import type { Source } from '../../../api/recordings';
  import { terminalOptions } from '../../../state/preferences.svelte';
  import type { TerminalOptions } from '../../../terminal/options';
  import Button from '../../../ui/Button.svelte';
  import Loading from '../../../ui/Loading.svelte';
  import Controls from './Controls.svelte';
  import { runKey } from './keys';
  import Outline from './Outline.svelte';
  import { Player } from './player.svelte';
  import { Stage } from './stage';

  interface Props {
    source: Source;
    /** It waits at this moment. Without one, it plays from the start. */
    at?: number;
    player?: Player;
  }

  const ROOM_FOR_OUTLINE = 1000;

  let { source, at, player = $bindable() }: Props = $props();
  let frame: HTMLElement;
  let host: HTMLElement;
  let showsOutline: boolean = $state(innerWidth >= ROOM_FOR_OUTLINE);
  const options: TerminalOptions = $derived(terminalOptions());

  onMount(() => {
    const stage = new Stage(host, options);
    const created = (player = new Player(source, stage));
    created.isPlaying = at === undefined;
    created.seek(at ?? 0);
    $effect(() => {
      const current = options;
      untrack(() => stage.configure(current));
    });
    return () => {
      created.stop();
      stage.dispose();
    };
  });

  function onfullscreen(): void {
    void (document.fullscreenElement ? document.exitFullscreen() : frame.requestFullscreen());
  }
</script>

<svelte:window onkeydown={(event) => player && runKey(event, player)} />

<section aria-label="Player" bind:this={frame}>
  <div class="screen" style:background={options.palette.background}>
    <div class="host" bind:this={host}></div>
    {#if player && (player.error || !player.playback)}
      <div class="cover opaque"><Loading error={player.error} retry={() => player?.seek(player.position)} /></div>
    {:else if player?.position === 0 && player.duration && !player.isPlaying}
      <div class="cover"><Button look="primary" icon="play" onclick={() => player?.toggle()}>Play it</Button></div>
    {/if}
  </div>
  {#if player?.playback && showsOutline}<Outline {player} onclose={() => (showsOutline = false)} />{/if}
  {#if player?.playback}<Controls {player} {onfullscreen} bind:showsOutline />{/if}
</section>

<style>
  section {
    position: relative;
    display: grid;
    grid-template: minmax(0, 1fr) auto / minmax(0, 1fr) auto;
    height: 100%;
    background: var(--canvas);
  }

  .screen {
    position: relative;
    grid-area: 1 / 1;
    isolation: isolate;
  }

  .host {
    position: absolute;
    inset: var(--space-2) 0 var(--space-1) var(--space-3);
    isolation: isolate;
    overflow: auto;
    scrollbar-width: none;
  }

  .cover {
    position: absolute;
    inset: 0;
    display: grid;
    place-content: center;
    overflow: hidden;
  }

  .opaque {
    background: var(--canvas);
  }

  .host :global {
    .emulator {
      position: absolute;
      inset: 0;
      font-variant-ligatures: none;
    }

    .xterm .xterm-viewport {
      display: none;
    }
  }
</style>
