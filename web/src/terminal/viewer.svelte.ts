import type { FromViewer, ShellCommand, Size, ToViewer } from '../api/types';
import { terminalRoute } from './address';
import { Backfill } from './backfill';
import { copyText, decodeBase64, handlePaste } from './clipboard';
import { Emulator } from './emulator';
import { Link, type LinkState, type Refusal } from './link';
import type { TerminalOptions } from './options';
import { colorsOf } from './palettes';
import { Predictor, type Prediction } from './predictor';
import { handleSoftKeyboard, withCtrl } from './soft-keyboard';
import { handleTouchScroll } from './touch';

/** Below this round trip the real echo is quick enough. */
const PREDICT_FROM_MS = 50;
const LATENCY_SAMPLES = 3;
const FOCUS_REPORTS = ['\x1b[I', '\x1b[O'];

/** Something to tell the user. With `uncopied`, the browser wants a click before it takes that text. */
export interface Remark {
  text: string;
  uncopied?: string;
}

/** Joins an emulator to a link. It knows nothing of the page around it. */
export class Viewer {
  emulator: Emulator;
  state: LinkState = $state('connecting');
  /** Why the link was refused. It then waits for `reconnect`. */
  reason: string | undefined = $state();
  readOnly: boolean = $state(false);
  isRecorded: boolean = $state(false);
  /** How far the view is scrolled back. */
  linesUp: number = $state(0);
  /** The round trip to the guest, in milliseconds. */
  latency: number | undefined = $state();
  size: Size | undefined = $state.raw();
  title: string = $state('');
  loadingHistory: boolean = $state(false);
  /** The shell command that last started or ended. */
  command: ShellCommand | undefined = $state.raw();
  /** Counts the prompts that the shell has marked. */
  prompts: number = $state(0);
  prediction: Prediction | undefined = $state.raw();
  remark: Remark | undefined = $state.raw();
  searching: boolean = $state(false);
  /** The key bar's Ctrl applies to the next key. */
  ctrlHeld: boolean = $state(false);
  /** Gets every message too, for those that are not about the screen. */
  onmessage?: (message: ToViewer) => void;
  /** Gets all output too, once it is parsed. */
  onoutput?: (bytes: Uint8Array) => void;

  readonly #link: Link;
  readonly #backfill: Backfill;
  readonly #predictor = new Predictor();
  readonly #listeners = new AbortController();
  readonly #isComposing: () => boolean;
  readonly #host: HTMLElement;
  #options: TerminalOptions;
  #visible = true;
  #hasCompany = false;
  #terminal?: URL;
  #roundTrips: number[] = [];
  /** The screen is being restored, which makes xterm.js report its focus although nothing happened. */
  #restoring = false;

  constructor(host: HTMLElement, options: TerminalOptions) {
    this.#host = host;
    this.#options = options;
    this.#link = new Link({
      state: (state, reason) => this.#onState(state, reason),
      output: (bytes, offset, drawn) => this.#onOutput(bytes, offset, drawn),
      message: (message, offset) => this.#onMessage(message, offset),
      roundTrip: (ms) => this.#onRoundTrip(ms),
    });
    this.#backfill = new Backfill({
      worthwhile: () => this.#visible,
      createHidden: (size) => this.#createHidden(size),
      swap: (emulator) => this.#swap(emulator),
      loading: (loading) => (this.loadingHistory = loading),
    });
    this.emulator = $state.raw(this.#wire(new Emulator(host, options)));

    const { signal } = this.#listeners;
    this.#isComposing = handleSoftKeyboard(host, (text) => this.type(text), signal);
    handlePaste(host, (text) => this.#options.noPaste || this.emulator.xterm.paste(text), signal);
    handleTouchScroll(host, () => this.emulator.xterm, signal);
    // Glyphs that were cached before their part of the font had loaded came from a fallback.
    document.fonts.addEventListener('loadingdone', () => this.emulator.xterm.clearTextureAtlas(), { signal });
  }

  /** Connects to the terminal at this API address. What was typed before is sent first. */
  attach(terminal: URL, refusal?: Refusal): void {
    this.#terminal = terminal;
    this.#link.open(terminal, refusal);
  }

  reconnect(): void {
    this.#link.reconnect();
    this.focus();
  }

  /** Leaves the screen as it is. */
  disconnect(): void {
    this.#link.close();
    this.#backfill.stop();
    this.#onState('ended');
  }

  configure(options: TerminalOptions, visible: boolean): void {
    const recolored = options.palette !== this.#options.palette;
    [this.#options, this.#visible] = [options, visible];
    this.emulator.configure(options);
    // A browser allows only a few WebGL contexts, so hidden terminals hold none.
    this.emulator.accelerate(visible ? options.webgl : undefined);
    if (recolored) this.#sendColors();
    this.fit();
  }

  /** Asks for the size that fills the host. The stream decides what is drawn. */
  fit(): void {
    this.emulator.xterm.options.fontSize = this.#options.fontSize;
    const size = this.#visible ? this.emulator.fittingSize() : undefined;
    if (!size) return;
    const isNew = this.#link.resize(size);
    if (this.state === 'connecting') this.#resize(size);
    else if (this.readOnly || !isNew) this.#shrink();
  }

  /** Says whether other people are attached. */
  setCompany(hasCompany: boolean): void {
    if (hasCompany === this.#hasCompany) return;
    this.#hasCompany = hasCompany;
    this.fit();
  }

  send(message: FromViewer): void {
    this.#link.send(message);
  }

  focus(): void {
    this.emulator.xterm.focus();
  }

  /** Acts as if the user had typed this. */
  type(text: string): void {
    this.emulator.xterm.input(text);
  }

  async copy(text: string): Promise<void> {
    if (!text || this.#options.noCopy) return;
    this.remark = (await copyText(text)) ? { text: 'Copied' } : { text: 'Text is ready to copy', uncopied: text };
  }

  /** For a terminal that is about to be deleted, where a request for its history would fail. */
  stopLoadingHistory(): void {
    this.#backfill.stop();
  }

  dispose(): void {
    this.#listeners.abort();
    this.#backfill.stop();
    this.#link.close();
    this.emulator.dispose();
  }

  #wire(emulator: Emulator): Emulator {
    const { xterm } = emulator;
    xterm.onData((text) => this.#onTyped(text));
    // Old mouse reports hold bytes that are not UTF-8.
    xterm.onBinary((text) => this.readOnly || this.#link.type(Uint8Array.from(text, (char) => char.charCodeAt(0))));
    xterm.onTitleChange((title) => (this.title = title));
    xterm.parser.registerOscHandler(133, (mark) => {
      if (mark.startsWith('A')) this.prompts++;
      return false;
    });
    xterm.onResize(() => {
      this.#predictor.distrust();
      this.#shrink();
    });
    xterm.onScroll(() => (this.linesUp = emulator.linesUp));
    xterm.onWriteParsed(() => {
      this.linesUp = emulator.linesUp;
      this.#predictor.observe(xterm);
      this.#showPrediction();
    });
    return emulator;
  }

  #onTyped(typed: string): void {
    const isReport = FOCUS_REPORTS.includes(typed);
    if (this.state === 'ended' || this.state === 'refused' || (isReport && this.#restoring)) return;
    if (this.readOnly) {
      if (!isReport) this.remark = { text: 'You can only watch this terminal' };
      return;
    }
    const text = this.ctrlHeld ? withCtrl(typed) : typed;
    if (!isReport) this.ctrlHeld = false;
    const end = this.#link.type(new TextEncoder().encode(text));
    if (end === undefined) this.remark = { text: 'Not sent: more than 32 MiB of input would be waiting' };
    else this.#predictor.typed(text, end, this.emulator.xterm);
    this.#showPrediction();
  }

  #onState(state: LinkState, reason?: string): void {
    [this.state, this.reason] = [state, reason];
    if (state === 'live') this.#sendColors();
    else this.#predictor.distrust();
    this.#showPrediction();
  }

  #onOutput(bytes: Uint8Array, offset: number | undefined, drawn: () => void): void {
    if (offset !== undefined) this.#backfill.record({ offset, bytes });
    else this.emulator.enqueue(() => (this.#restoring = true));
    this.emulator.write(bytes, () => {
      if (this.#restoring) this.#predictor.distrust();
      this.#restoring = false;
      drawn();
      this.onoutput?.(bytes);
    });
  }

  #onMessage(message: ToViewer, offset: number): void {
    this.onmessage?.(message);
    switch (message.type) {
      case 'attached':
        this.isRecorded = false;
        return this.#setReadOnly(message.read_only ?? false);
      case 'standing':
        return this.#setReadOnly(message.read_only);
      case 'recording':
        this.isRecorded = message.is_on;
        return;
      case 'snapshot':
        this.#resize(message);
        if (!message.more_history || !this.#terminal) return this.#backfill.stop();
        return this.#backfill.start(terminalRoute(this.#terminal, 'snapshot'), message.offset);
      case 'resize':
        this.#backfill.record({ offset, size: message });
        return this.#resize(message);
      case 'input_ack':
        return this.emulator.enqueue(() => this.#predictor.acknowledged(message.offset, this.emulator.xterm));
      case 'clipboard':
        return void this.copy(decodeBase64(message.base64));
      case 'command':
        this.command = message;
        return;
      case 'error':
        this.remark = { text: message.detail };
    }
  }

  #setReadOnly(readOnly: boolean): void {
    if (readOnly === this.readOnly) return;
    this.readOnly = readOnly;
    this.#predictor.distrust();
    this.#sendColors();
    this.fit();
  }

  /** Where someone else's window decides the size, the font gives way. */
  #shrink(): void {
    if (this.#visible && (this.readOnly || this.#hasCompany)) this.emulator.shrinkToFit(this.#options.fontSize);
  }

  #onRoundTrip(ms: number): void {
    // A busy moment in the page delays a pong too, so the quickest of the last few tells most about the link.
    this.#roundTrips = [...this.#roundTrips, ms].slice(-LATENCY_SAMPLES);
    this.latency = Math.max(0, Math.round(Math.min(...this.#roundTrips)));
  }

  #resize({ cols, rows }: Size): void {
    this.size = { cols, rows };
    this.emulator.resize(this.size);
  }

  #sendColors(): void {
    this.#link.send({ type: 'colors', ...colorsOf(this.#options.palette) });
  }

  #showPrediction(): void {
    const wanted = this.#options.predictEcho && (this.latency ?? 0) >= PREDICT_FROM_MS;
    this.prediction = wanted ? this.#predictor.predict(this.emulator.xterm) : undefined;
  }

  #createHidden(size: Size): Emulator {
    const emulator = new Emulator(this.#host, { ...this.#options, screenReader: false }, size);
    emulator.element.inert = true;
    return emulator;
  }

  #swap(next: Emulator): boolean {
    const old = this.emulator;
    if (!old.idle || this.#isComposing() || old.element.matches(':active')) return false;
    const focused = old.element.contains((this.#host.getRootNode() as Document | ShadowRoot).activeElement);
    next.element.inert = false;
    next.copyView(old);
    this.#restoring = true;
    if (focused) next.xterm.focus();
    this.#restoring = false;
    old.dispose();
    this.emulator = this.#wire(next);
    this.#predictor.distrust();
    this.configure(this.#options, this.#visible);
    return true;
  }
}
