import { FitAddon } from '@xterm/addon-fit';
import { SearchAddon } from '@xterm/addon-search';
import { Unicode11Addon } from '@xterm/addon-unicode11';
import { WebLinksAddon } from '@xterm/addon-web-links';
import type { WebglAddon } from '@xterm/addon-webgl';
import { Terminal, type IMarker } from '@xterm/xterm';
import '@xterm/xterm/css/xterm.css';
import type { Size } from '../api/types';
import type { TerminalOptions } from './options';
import { isLight } from './palettes';

const HISTORY_LINES = 50_000;
const MAX_SIZE: Size = { cols: 1000, rows: 500 };
/** Smaller text cannot be read, so scrolling takes over. */
const MIN_FONT_SIZE = 8;
/** Every marker costs a little for each line that scrolls, so only the newest prompts have one. */
const MAX_PROMPTS = 500;
/** Many programs assume a dark background, and pick colours that vanish on a light one. */
const LIGHT_THEME_CONTRAST = 3;

/** One xterm.js instance. Its emulation must stay at the defaults, because the guest's emulator matches them. */
export class Emulator {
  readonly xterm: Terminal;
  readonly element = document.createElement('div');
  readonly search = new SearchAddon();
  readonly #fit = new FitAddon();
  #webgl?: WebglAddon;
  #prompts: IMarker[] = [];
  #queued = 0;
  #light = false;

  constructor(host: HTMLElement, options: TerminalOptions, size?: Size) {
    this.xterm = new Terminal({
      ...size,
      scrollback: HISTORY_LINES,
      allowProposedApi: true,
      lineHeight: 1.1,
      macOptionClickForcesSelection: true,
      // The text of an OSC 8 link can differ from its address, so hovering shows the address.
      linkHandler: {
        activate: openLink,
        hover: (_event, address) => (this.element.title = address),
        leave: () => (this.element.title = ''),
      },
    });
    for (const addon of [new Unicode11Addon(), new WebLinksAddon(openLink), this.search, this.#fit]) {
      this.xterm.loadAddon(addon);
    }
    this.xterm.unicode.activeVersion = '11';
    this.xterm.parser.registerOscHandler(133, (data) => this.#markPrompt(data));
    this.configure(options);
    this.element.className = 'emulator';
    host.append(this.element);
    this.xterm.open(this.element);
  }

  /** Everything written has been parsed. */
  get idle(): boolean {
    return this.#queued === 0;
  }

  configure({ palette, fontFamily, fontSize, screenReader, tuning }: TerminalOptions): void {
    const options = { ...tuning, fontFamily, fontSize, screenReaderMode: screenReader };
    // Setting a theme undoes the colours that a program chose, so the same one is not set again.
    this.xterm.options = this.xterm.options.theme === palette ? options : { ...options, theme: palette };
    this.#light = isLight(palette);
    this.#setContrast();
  }

  /** Draws with WebGL if given the addon and able to, and with the DOM otherwise. */
  accelerate(Addon?: typeof WebglAddon): void {
    if (!Addon) {
      this.#webgl?.dispose();
      this.#webgl = undefined;
    } else if (!this.#webgl) {
      try {
        this.#webgl = new Addon();
        this.#webgl.onContextLoss(() => this.accelerate());
        this.xterm.loadAddon(this.#webgl);
      } catch {
        this.accelerate();
      }
    }
    this.#setContrast();
  }

  write(bytes: Uint8Array | string, parsed?: () => void): void {
    this.#queued++;
    this.xterm.write(bytes, () => {
      this.#queued--;
      parsed?.();
    });
  }

  /** Runs `action` at this place in the stream. */
  enqueue(action: () => void): void {
    this.write('', action);
  }

  resize({ cols, rows }: Size): void {
    this.enqueue(() => this.xterm.resize(cols, rows));
  }

  /** The size that would fill the element. */
  fittingSize(): Size | undefined {
    const size = this.#fit.proposeDimensions();
    if (!size || Number.isNaN(size.cols + size.rows)) return undefined;
    return { cols: Math.min(size.cols, MAX_SIZE.cols), rows: Math.min(size.rows, MAX_SIZE.rows) };
  }

  /** Takes the largest font, up to this one, at which the whole screen is in sight. */
  shrinkToFit(fontSize: number): void {
    for (let tried = fontSize; tried >= MIN_FONT_SIZE; tried--) {
      this.xterm.options.fontSize = tried;
      const { cols, rows } = this.fittingSize() ?? this.xterm;
      if (cols >= this.xterm.cols && rows >= this.xterm.rows) return;
    }
  }

  /** How far the view is scrolled back. */
  get linesUp(): number {
    return this.xterm.buffer.active.baseY - this.xterm.buffer.active.viewportY;
  }

  scrollBack(linesUp: number): void {
    this.xterm.scrollToLine(Math.max(0, this.xterm.buffer.active.baseY - linesUp));
  }

  /** Scrolls the prompt before or after the top row to the top. */
  jumpToPrompt(direction: -1 | 1): void {
    const top = this.xterm.buffer.active.viewportY;
    // A reset drops the old buffer without disposing of its markers.
    const lines = this.xterm.markers.filter((marker) => this.#prompts.includes(marker)).map(({ line }) => line);
    const line = direction < 0 ? lines.findLast((line) => line < top) : lines.find((line) => line > top);
    if (line !== undefined) this.xterm.scrollToLine(line);
    else if (direction > 0) this.xterm.scrollToBottom();
  }

  /** Takes over the scroll position and selection of an emulator that shows the same screen with other history. */
  copyView({ xterm: other }: Emulator): void {
    const shift = this.xterm.buffer.active.baseY - other.buffer.active.baseY;
    this.xterm.scrollToLine(Math.max(0, other.buffer.active.viewportY + shift));
    const { start, end } = other.getSelectionPosition() ?? {};
    if (!start || !end || start.y + shift < 0) return;
    this.xterm.select(start.x, start.y + shift, (end.y - start.y) * other.cols + end.x - start.x);
  }

  dispose(): void {
    this.xterm.dispose();
    this.element.remove();
  }

  /** The DOM renderer goes without, because it would dim inverse text. */
  #setContrast(): void {
    this.xterm.options.minimumContrastRatio = this.#light && this.#webgl ? LIGHT_THEME_CONTRAST : 1;
  }

  #markPrompt(data: string): boolean {
    if (data.split(';')[0] !== 'A' || this.xterm.buffer.active.type !== 'normal') return false;
    this.#prompts.push(this.xterm.registerMarker());
    if (this.#prompts.length > MAX_PROMPTS) this.#prompts.shift()?.dispose();
    return true;
  }
}

function openLink(_event: MouseEvent, address: string): void {
  if (/^https?:\/\//i.test(address)) window.open(address, '_blank', 'noopener,noreferrer');
}
