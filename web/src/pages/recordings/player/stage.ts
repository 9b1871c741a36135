import type { Size } from '../../../api/types';
import { Emulator } from '../../../terminal/emulator';
import type { TerminalOptions } from '../../../terminal/options';
import { handleTouchScroll } from '../../../terminal/touch';

const MIN_FONT_SIZE = 6;
const MOUSE_MODES = new Set([9, 1000, 1002, 1003, 1005, 1006, 1015, 1016]);
/** Cancels a sequence that a seek has cut, and resets. A hard reset alone would leave the cursor hidden. */
const RESET = '\x18\x1b[!p\x1bc';

/** A terminal that only shows. It has the recording's size, and its font shrinks until that fits. */
export class Stage {
  readonly #emulator: Emulator;
  readonly #listeners = new AbortController();
  readonly #observer = new ResizeObserver(() => this.#fit());
  #fontSize: number;

  constructor(host: HTMLElement, options: TerminalOptions) {
    this.#fontSize = options.fontSize;
    const { xterm } = (this.#emulator = new Emulator(host, options));
    xterm.options.disableStdin = true;
    xterm.attachCustomKeyEventHandler(() => false);
    // A recorded program must not take the mouse, which selects text.
    xterm.parser.registerCsiHandler({ prefix: '?', final: 'h' }, (modes) =>
      modes.every((mode) => MOUSE_MODES.has(Number(mode))),
    );
    xterm.onResize(() => this.#fit());
    const { signal } = this.#listeners;
    handleTouchScroll(host, () => xterm, signal);
    document.fonts.addEventListener('loadingdone', () => xterm.clearTextureAtlas(), { signal });
    this.#observer.observe(host);
  }

  configure(options: TerminalOptions): void {
    this.#fontSize = options.fontSize;
    this.#emulator.configure(options);
    this.#emulator.accelerate(options.webgl);
    this.#fit();
  }

  restore(size: Size, keyframe: string): void {
    this.write(RESET);
    this.resize(size);
    this.write(keyframe);
  }

  write(text: string): void {
    this.#emulator.write(text);
  }

  resize(size: Size): void {
    this.#emulator.resize(size);
  }

  /** Resolves once everything written has been parsed. */
  settled(): Promise<void> {
    return new Promise((settled) => this.#emulator.enqueue(settled));
  }

  /** The selection, or else the rows in sight. */
  text(): string {
    const { xterm } = this.#emulator;
    if (xterm.hasSelection()) return xterm.getSelection();
    const top = xterm.buffer.active.viewportY;
    xterm.selectLines(top, top + xterm.rows - 1);
    const text = xterm.getSelection();
    xterm.clearSelection();
    return text.trimEnd();
  }

  dispose(): void {
    this.#observer.disconnect();
    this.#listeners.abort();
    this.#emulator.dispose();
  }

  /** Cells do not shrink in proportion to the font, so it measures again after each step. */
  #fit(): void {
    const { xterm } = this.#emulator;
    for (let size = this.#fontSize; ;) {
      xterm.options.fontSize = size;
      const room = this.#emulator.fittingSize();
      const ratio = room ? Math.min(room.cols / xterm.cols, room.rows / xterm.rows) : 1;
      if (ratio >= 1 || size <= MIN_FONT_SIZE) return;
      size = Math.max(MIN_FONT_SIZE, Math.floor(size * ratio * 2) / 2);
    }
  }
}
