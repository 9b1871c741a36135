import type { Terminal } from '@xterm/xterm';

/** Lets a finger scroll the history, which xterm.js does not do itself. */
export function handleTouchScroll(host: HTMLElement, current: () => Terminal, signal: AbortSignal): void {
  let lastY = 0;

  const onMove = (event: TouchEvent): void => {
    const xterm = current();
    const [touch, second] = event.touches;
    if (!touch || second || xterm.buffer.active.baseY === 0) return;
    event.preventDefault();
    const rowHeight = (xterm.element?.clientHeight ?? 0) / xterm.rows;
    const lines = Math.trunc((lastY - touch.clientY) / rowHeight);
    lastY -= lines * rowHeight;
    xterm.scrollLines(lines);
  };

  host.addEventListener('touchstart', ({ touches }) => (lastY = touches[0]?.clientY ?? 0), { signal, passive: true });
  host.addEventListener('touchmove', onMove, { signal, passive: false });
}
