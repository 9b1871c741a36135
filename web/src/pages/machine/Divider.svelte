<!-- @component The line between the two parts of a split. Its parent is the split's box. -->
<script lang="ts">
  import type { Split } from './layout';

  const KEY_STEPS: Record<string, number> = { ArrowLeft: -0.05, ArrowUp: -0.05, ArrowRight: 0.05, ArrowDown: 0.05 };

  let { split, onchange }: { split: Split; onchange: (ratio: number) => void } = $props();
  let line: HTMLElement;

  function onpointermove({ pointerId, clientX, clientY }: PointerEvent): void {
    const box = line.hasPointerCapture(pointerId) && line.parentElement?.getBoundingClientRect();
    if (!box) return;
    onchange(split.direction === 'right' ? (clientX - box.left) / box.width : (clientY - box.top) / box.height);
  }

  function onkeydown({ key }: KeyboardEvent): void {
    if (KEY_STEPS[key]) onchange(split.ratio + KEY_STEPS[key]);
  }
</script>

<!-- A separator that takes the focus is a control, which the checker does not know. -->
<!-- svelte-ignore a11y_no_noninteractive_tabindex, a11y_no_noninteractive_element_interactions -->
<div
  class={split.direction}
  role="separator"
  tabindex="0"
  aria-label="Resize panes"
  aria-orientation={split.direction === 'right' ? 'vertical' : 'horizontal'}
  aria-valuenow={Math.round(split.ratio * 100)}
  style:--at="calc({split.ratio * 100}% - 4px)"
  bind:this={line}
  onpointerdown={({ pointerId }) => line.setPointerCapture(pointerId)}
  onmousedown={(event) => event.preventDefault()}
  ondblclick={() => onchange(0.5)}
  {onpointermove}
  {onkeydown}
></div>

<style>
  div {
    position: absolute;
    z-index: 1;
    background: var(--line-strong) content-box;
    outline: none;
    touch-action: none;

    &:hover,
    &:focus-visible {
      background-color: var(--accent);
    }
  }

  .right {
    inset: 0 auto 0 var(--at);
    width: 9px;
    padding-inline: 4px;
    cursor: col-resize;
  }

  .down {
    inset: var(--at) 0 auto;
    height: 9px;
    padding-block: 4px;
    cursor: row-resize;
  }
</style>
