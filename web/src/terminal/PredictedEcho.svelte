<!-- @component Lies over the screen, so a wrong guess leaves no trace in the buffer. -->
<script lang="ts">
  import type { Terminal } from '@xterm/xterm';
  import type { Prediction } from './predictor';

  let { prediction, xterm }: { prediction: Prediction; xterm: Terminal } = $props();
  const screen: Element | null | undefined = $derived(xterm.element?.querySelector('.xterm-screen'));
  const width: number = $derived((screen?.clientWidth ?? 0) / xterm.cols);
  const height: number = $derived((screen?.clientHeight ?? 0) / xterm.rows);
</script>

<div
  class="predicted-echo"
  aria-hidden="true"
  style:left="{prediction.col * width}px"
  style:top="{prediction.row * height}px"
  style:height="{height}px"
  style:font="{xterm.options.fontSize}px / {height}px {xterm.options.fontFamily}"
  style:--cell="{width}px"
>
  {#each prediction.cells as cell, index (index)}<span>{cell}</span>{/each}<i
    style:left="{(prediction.cursorCol - prediction.col) * width}px"
  ></i>
</div>

<style>
  div {
    position: absolute;
    z-index: 20;
    display: flex;
    background: var(--terminal-background);
    color: var(--terminal-foreground);
    white-space: pre;
    pointer-events: none;
  }

  span,
  i {
    width: var(--cell);
    opacity: 0.6;
  }

  span {
    text-decoration: underline;
  }

  i {
    position: absolute;
    inset-block: 0;
    background: currentColor;
  }
</style>
