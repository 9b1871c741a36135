<!-- @component Lies over the screen: annotations and the pointers of others. It also tells them of the user's pointer. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { on } from 'svelte/events';
  import { fade } from 'svelte/transition';
  import type { Point } from '../../../api/types';
  import Icon from '../../../ui/Icon.svelte';
  import { colorOf } from '../colors';
  import { Grid } from './grid.svelte';
  import Mark from './Mark.svelte';
  import type { Room } from './room.svelte';
  import Sketch, { type Tool } from './Sketch.svelte';
  import { throttle } from './throttle';

  const FADE_MS = 1000;

  let { room, tool }: { room: Room; tool?: Tool } = $props();
  let overlay: HTMLElement;
  const grid = new Grid(untrack(() => room.viewer));
  const soon = throttle();

  function point(at: Point | null): void {
    soon(() => room.canSpeak && room.others.length && room.viewer.send({ type: 'pointer', at }));
  }

  // The overlay lets the pointer through to the terminal, so it listens to what holds them both.
  $effect(() => {
    const area = overlay.parentElement ?? overlay;
    const stops = [
      on(area, 'pointermove', (event) => point(grid.pointAt(event))),
      on(area, 'pointerleave', () => point(null)),
    ];
    return () => stops.forEach((stop) => stop());
  });
</script>

<div class="overlay" style:width="{grid.width}px" style:height="{grid.height}px" bind:this={overlay}>
  <svg role="group" aria-label="Annotations">
    {#each room.annotations.items ?? [] as note (note.id)}
      <g
        role="img"
        aria-label="{note.text || note.shape} by {note.author_name}"
        out:fade={{ duration: note.expires_at ? FADE_MS : 0 }}
      >
        <Mark {note} {grid} />
      </g>
    {/each}
  </svg>
  {#each room.pointers as [id, at] (id)}
    {@const { x, y } = grid.pixelOf(at)}
    {@const person = room.people.get(id)}
    {#if person}
      <div
        class="pointer"
        role="img"
        aria-label="Pointer of {person.name}"
        style:translate="{x}px {y}px"
        style:color={colorOf(person.color)}
      >
        <Icon name="pointer" />
        <span class="clip" style:background={colorOf(person.color)}>{person.name}</span>
      </div>
    {/if}
  {/each}
  {#if tool}<Sketch {room} {grid} {tool} />{/if}
</div>

<style>
  .overlay {
    position: absolute;
    z-index: 20;
    overflow: clip;
    pointer-events: none;
  }

  svg {
    position: absolute;
    width: 100%;
    height: 100%;
  }

  /* The icon's tip is the place that is meant. */
  .pointer {
    position: absolute;
    top: -2.5px;
    left: -3px;
    transition: translate 60ms linear;

    :global(path) {
      fill: currentColor;
    }
  }

  span {
    position: absolute;
    top: 14px;
    left: 12px;
    max-width: 140px;
    padding: 0 5px;
    border-radius: 4px;
    color: white;
    font-size: 11px;
  }
</style>
