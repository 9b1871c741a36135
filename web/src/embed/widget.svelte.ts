import { flushSync, mount, unmount } from 'svelte';
import { MediaQuery } from 'svelte/reactivity';
import { messageOf } from '../api/http';
import type { Size } from '../api/types';
import { withoutEscapes } from '../terminal/clipboard';
import type { LinkState } from '../terminal/link';
import type { TerminalOptions } from '../terminal/options';
import type { Viewer } from '../terminal/viewer.svelte';
import { Events } from './events';
import { addFrame } from './frame';
import { terminalOptionsOf, type EmbedOptions, type Look } from './options';
import { addRunButtons } from './run-buttons';
import { wayOf, type Way } from './ways';
import WidgetView from './WidgetView.svelte';

/** A program that shows no prompt gets its code after this long. */
const PROMPT_WAIT_MS = 2000;
const MAX_WAITING_RUNS = 100;

const systemIsDark = new MediaQuery('prefers-color-scheme: dark');

export type State = 'idle' | 'starting' | 'live' | 'reconnecting' | 'ended' | 'refused';

interface WidgetEvents {
  state: [state: State, reason?: string];
  data: [text: string];
  resize: [size: Size];
}

/** One terminal in another site's page. docs/embed.md names what a page may use. */
export class Widget extends Events<WidgetEvents> {
  state: State = $state('idle');
  /** What it waits for, or why it has ended or was refused. */
  reason: string | undefined = $state();
  look: Look = $state.raw({});
  readonly terminalOptions: TerminalOptions = $derived(terminalOptionsOf(this.look, systemIsDark.current));
  viewer: Viewer | undefined = $state.raw();
  address: string | undefined = $state();
  expiresAt: string | undefined = $state();
  /** Each start gets a new viewer, so that no key from before reaches another terminal. */
  generation: number = $state(0);

  readonly #way: Way;
  readonly #frame: Element;
  readonly #view: Record<string, unknown>;
  readonly #life = new AbortController();
  #entering: Promise<void> = Promise.resolve();
  #attempt?: AbortController;
  #waitingRuns: string[] = [];
  #isPrompted = false;
  #exitCode?: number;

  constructor(parent: ParentNode, options: EmbedOptions, makeWay: (options: EmbedOptions) => Way = wayOf) {
    super();
    this.set(options);
    this.#way = makeWay(options);
    const root = addFrame(parent);
    this.#frame = root.host;
    this.#view = mount(WidgetView, { target: root, props: { widget: this } });
    flushSync();
    if (options.runButtons) this.addRunButtons(options.runButtons);
    if (options.autoStart ?? !options.key) void this.start();
    else this.#entering = this.#resumeQuietly();
  }

  /** Returns to the terminal from before, or gets a new one. It resolves once that is known, or was refused. */
  start(): Promise<void> {
    if (this.#life.signal.aborted || !this.#isAtRest) return this.#entering;
    const { signal } = (this.#attempt = new AbortController());
    if (this.state !== 'idle') [this.address, this.generation] = [undefined, this.generation + 1];
    this.#become('starting', 'Connecting');
    flushSync();
    return (this.#entering = this.#entering.then(() => this.#enter(signal)));
  }

  /** Pastes the code and presses Enter. It starts the terminal if need be. */
  run(code: string): void {
    void this.start();
    if (this.#waitingRuns.length >= MAX_WAITING_RUNS) throw new Error('Berth: too much code waits for the prompt.');
    this.#waitingRuns.push(withoutEscapes(code).trimEnd());
    this.#sendRuns();
  }

  type(text: string): void {
    if (!this.#isAtRest) this.viewer?.type(text);
  }

  focus(): void {
    this.viewer?.focus();
  }

  set(change: Look): void {
    const look = { ...this.look, ...change };
    // A wrong theme is the caller's error, not the view's.
    terminalOptionsOf(look, false);
    this.look = look;
  }

  addRunButtons(selector: string): void {
    const run = (code: string): void => {
      this.run(code);
      this.#frame.scrollIntoView({ block: 'nearest' });
      this.focus();
    };
    addRunButtons(selector, run, this.#life.signal);
  }

  /** Lets go of the terminal. `start` comes back to it. */
  disconnect(reason = 'Disconnected'): void {
    if (this.#isAtRest) return;
    this.#attempt?.abort();
    this.#become('ended', reason);
    this.viewer?.disconnect();
  }

  /** Removes the widget, and deletes the sandbox or terminal that it has made. */
  async destroy(): Promise<void> {
    if (this.#life.signal.aborted) return;
    this.disconnect();
    this.#life.abort();
    this.#way.memory.release();
    void unmount(this.#view);
    this.#frame.remove();
    await this.#entering;
    await this.#way.leave();
  }

  /** For the view, with each new viewer. */
  adopt(viewer: Viewer): void {
    const decoder = new TextDecoder();
    [this.#isPrompted, this.#exitCode] = [false, undefined];
    // Another window may decide the size, and the font then gives way.
    viewer.setCompany(true);
    viewer.onmessage = (message) => {
      if (message.type === 'exit') this.#exitCode = message.code;
    };
    viewer.onoutput = (bytes) => {
      this.emit('data', decoder.decode(bytes, { stream: true }));
      const { modes, buffer, options } = viewer.emulator.xterm;
      // A snapshot turns it off.
      if (this.look.cursorBlink) options.cursorBlink = true;
      if (modes.bracketedPasteMode || buffer.active.cursorX > 0) this.#onPrompt(viewer);
    };
  }

  /** For the view. */
  onLink(viewer: Viewer, state: LinkState): void {
    if (this.#isAtRest || state === 'connecting') return;
    if (state === 'live') setTimeout(() => this.#onPrompt(viewer), PROMPT_WAIT_MS);
    if (state === 'live' || state === 'reconnecting') this.#become(state);
    else if (state !== 'ended') this.#become('refused', viewer.reason || 'Your access has ended.');
    else this.#become('ended', this.#whyEnded());
  }

  /** For the view. */
  onResize(size: Size): void {
    this.emit('resize', size);
  }

  get #isAtRest(): boolean {
    return this.state === 'idle' || this.state === 'ended' || this.state === 'refused';
  }

  /** After a reload, the sandbox that the visitor has started comes back without a click. */
  async #resumeQuietly(): Promise<void> {
    const address = await this.#way.resume().catch(() => undefined);
    if (!address || this.state !== 'idle' || this.#life.signal.aborted) return;
    this.#become('starting', 'Connecting');
    this.#attach(address);
  }

  async #enter(signal: AbortSignal): Promise<void> {
    const say = (text: string): void => void (signal.aborted || this.#become('starting', text));
    try {
      let address = await this.#way.resume();
      signal.throwIfAborted();
      address ??= await this.#way.open({ size: this.viewer?.size, signal, say });
      if (!signal.aborted) this.#attach(address);
    } catch (error) {
      if (!signal.aborted) this.#become('refused', messageOf(error));
    }
  }

  #attach(address: string): void {
    [this.address, this.expiresAt] = [address, this.#way.memory.held.expiresAt];
  }

  #become(state: State, reason?: string): void {
    const isNew = state !== this.state;
    [this.state, this.reason] = [state, reason];
    if (this.#isAtRest) this.#waitingRuns = [];
    if (isNew) this.emit('state', state, reason);
  }

  #whyEnded(): string {
    if (this.expiresAt && Date.parse(this.expiresAt) <= Date.now()) return 'The sandbox’s time is up';
    return this.#exitCode === undefined ? 'The terminal has ended' : `Exited with code ${this.#exitCode}`;
  }

  #onPrompt(viewer: Viewer): void {
    if (viewer !== this.viewer) return;
    this.#isPrompted = true;
    this.#sendRuns();
  }

  /** Only at its prompt does a shell ask for bracketed paste, with which it takes a block as a whole. */
  #sendRuns(): void {
    for (const code of this.#isPrompted ? this.#waitingRuns.splice(0) : []) {
      this.viewer?.emulator.xterm.paste(code);
      this.viewer?.type('\r');
    }
  }
}
