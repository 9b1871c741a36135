<!-- @component One annotation, inside an SVG that covers the screen. -->
<script lang="ts">
  import type { Note } from '../../../api/types';
  import { colorOf } from '../colors';
  import type { Grid, Pixel } from './grid.svelte';
  import { pathOf } from './shapes';

  let { note, grid }: { note: Pick<Note, 'shape' | 'points' | 'text' | 'color'>; grid: Grid } = $props();
  const pixels: Pixel[] = $derived(note.points.map((point) => grid.pixelOf(point)));
</script>

{#if note.shape === 'text'}
  <text {...pixels[0]} fill={colorOf(note.color)} font-size={grid.rowHeight * 0.8}>{note.text}</text>
{:else if note.shape}
  <path d={pathOf(note.shape, pixels)} stroke={colorOf(note.color)} />
{/if}

<style>
  path {
    fill: none;
    stroke-width: 2.5;
    stroke-linecap: round;
    stroke-linejoin: round;
  }

  text {
    stroke: var(--terminal-background);
    stroke-width: 5;
    stroke-linejoin: round;
    font-weight: 600;
    paint-order: stroke;
    dominant-baseline: central;
  }
</style>
