<!-- @component Takes the pointer while the user annotates, and shows what they draw until the server has it. -->
<script lang="ts" module>
  import type { Shape } from '../../../api/types';

  export interface Tool {
    shape: Shape;
    fades: boolean;
  }
</script>

<script lang="ts">
  import type { Point } from '../../../api/types';
  import { showError } from '../../../ui/toasts.svelte';
  import type { Grid } from './grid.svelte';
  import Mark from './Mark.svelte';
  import type { Room } from './room.svelte';

  const MAX_POINTS = 500;
  const MAX_CHARS = 200;

  let { room, grid, tool }: { room: Room; grid: Grid; tool: Tool } = $props();
  let points: Point[] = $state.raw([]);
  let isPressed = false;
  let text: string = $state('');

  function start(event: PointerEvent & { currentTarget: Element }): void {
    if (event.button !== 0 || !event.isPrimary) return;
    room.viewer.emulator.scrollBack(0);
    points = [grid.pointAt(event)];
    isPressed = tool.shape !== 'text';
    if (isPressed) event.currentTarget.setPointerCapture(event.pointerId);
  }

  function extend(event: PointerEvent): void {
    if (!isPressed || !event.isPrimary) return;
    // A long stroke loses detail rather than its end.
    const trail = points.length < MAX_POINTS ? points : points.filter((_, index) => index % 2 === 0);
    points = [...(tool.shape === 'freehand' ? trail : points.slice(0, 1)), grid.pointAt(event)];
  }

  async function finish(): Promise<void> {
    if (!isPressed) return;
    isPressed = false;
    const drawn = points;
    if (drawn.length > 1) await room.annotations.create({ ...tool, points: drawn }).catch(showError);
    if (points === drawn) points = [];
  }

  function write(event: SubmitEvent): void {
    event.preventDefault();
    if (text.trim()) room.annotations.create({ ...tool, points, text: text.trim() }).catch(showError);
    [points, text] = [[], ''];
  }
</script>

<svg
  role="presentation"
  onpointerdown={start}
  onpointermove={extend}
  onpointerup={finish}
  onpointercancel={finish}
  onmousedown={(event) => event.preventDefault()}
>
  <Mark note={{ shape: tool.shape, points, text: '', color: room.me?.color ?? 0 }} {grid} />
</svg>
{#if tool.shape === 'text' && points[0]}
  {@const { x, y } = grid.pixelOf(points[0])}
  <form style:--x="{x}px" style:--y="{y}px" onsubmit={write}>
    <input
      aria-label="Text of the annotation"
      placeholder="Type, then Enter"
      maxlength={MAX_CHARS}
      bind:value={text}
      {@attach (input) => input.focus()}
    />
  </form>
{/if}

<style>
  svg,
  form {
    position: absolute;
    pointer-events: auto;
  }

  svg {
    width: 100%;
    height: 100%;
    cursor: crosshair;
    touch-action: none;
  }

  form {
    top: clamp(0px, var(--y) - var(--control) / 2, 100% - var(--control));
    left: min(var(--x), 100% - 200px);
    width: 200px;
  }
</style>
