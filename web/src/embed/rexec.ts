// `Rexec.embed`, for pages that were written for Rexec's widget.

import type { Terminal } from '@xterm/xterm';
import type { Machine, Size } from '../api/types';
import { copyText, withoutEscapes } from '../terminal/clipboard';
import { Events } from './events';
import type { EmbedOptions, Look } from './options';
import { Server } from './server';
import { ByToken, wayOf, type Way } from './ways';
import { Widget, type State } from './widget.svelte';

const STATES = {
  idle: 'idle',
  starting: 'connecting',
  live: 'connected',
  reconnecting: 'reconnecting',
  ended: 'disconnected',
  refused: 'error',
} as const satisfies Record<State, string>;

const DEFAULTS: Look = { theme: 'dark', cursorBlink: true, scrollback: 5000 };

type RexecState = (typeof STATES)[State];

interface RexecEvents {
  ready: [terminal: RexecTerminal];
  stateChange: [state: RexecState];
  data: [text: string];
  resize: [cols: number, rows: number];
  error: [error: { code: string; message: string; recoverable: boolean }];
  disconnect: [reason: string];
}

type Callbacks = { [Name in keyof RexecEvents as `on${Capitalize<Name>}`]?: (...values: RexecEvents[Name]) => void };

export interface RexecOptions extends Look, Callbacks {
  baseUrl?: string;
  shareCode?: string;
  token?: string;
  container?: string;
  image?: string;
  role?: string;
  autoReconnect?: boolean;
  initialCommand?: string;
  className?: string;
}

/** Rexec's own route knows its names for images, and its roles. */
class ByRexecToken extends ByToken {
  protected endsWithViewer = false;
  readonly #container: { image: string; role?: string };

  constructor({ baseUrl, token, container, image = 'ubuntu', role }: RexecOptions) {
    super(new Server(baseUrl), { token, machine: container || undefined, image, template: role });
    this.#container = { image, role };
  }

  protected async createSandbox(): Promise<Machine> {
    const { id } = await this.call<{ id: string }>('POST', 'containers', this.#container);
    this.memory.keep({ machineId: id });
    const machine = await this.call<Machine>('GET', `v1/machines/${id}`);
    return machine.expires_at ? machine : this.call('PATCH', `v1/machines/${id}`, { ttl_seconds: this.ttlSeconds });
  }
}

function rexecWayOf(options: RexecOptions): Way {
  if (options.shareCode) return wayOf({ baseUrl: options.baseUrl, share: options.shareCode });
  if (options.token) return new ByRexecToken(options);
  throw new Error('Rexec.embed: give shareCode or token.');
}

export class RexecTerminal extends Events<RexecEvents> {
  readonly #widget: Widget;
  readonly #options: RexecOptions;
  #isDestroyed = false;

  constructor(element: Element, options: RexecOptions) {
    super();
    this.#options = options;
    const given: EmbedOptions = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
    const widget = (this.#widget = new Widget(element, { ...DEFAULTS, ...given }, () => rexecWayOf(options)));
    element.classList.add('rexec-embed', ...(options.className?.match(/\S+/g) ?? []));
    widget.on('state', (state, reason) => this.#onState(state, reason));
    widget.on('data', (text) => this.emit('data', text));
    widget.on('resize', ({ cols, rows }) => this.emit('resize', cols, rows));

    const { onReady, onStateChange, onData, onResize, onError, onDisconnect, initialCommand } = options;
    if (onReady) this.on('ready', onReady);
    if (onStateChange) this.on('stateChange', onStateChange);
    if (onData) this.on('data', onData);
    if (onResize) this.on('resize', onResize);
    if (onError) this.on('error', onError);
    if (onDisconnect) this.on('disconnect', onDisconnect);
    if (initialCommand) widget.run(initialCommand);
  }

  get state(): RexecState {
    return STATES[this.#widget.state];
  }

  write(text: string): void {
    this.#widget.type(text);
  }

  writeln(text: string): void {
    this.write(`${text}\r`);
  }

  clear(): void {
    this.#xterm?.clear();
  }

  fit(): void {
    if (!this.#isDestroyed) this.#widget.viewer?.fit();
  }

  focus(): void {
    this.#xterm?.focus();
  }

  blur(): void {
    this.#xterm?.blur();
  }

  reconnect(): Promise<void> {
    this.disconnect();
    return this.#widget.start();
  }

  disconnect(): void {
    this.#widget.disconnect();
  }

  destroy(): void {
    this.#isDestroyed = true;
    void this.#widget.destroy();
  }

  getDimensions(): Size {
    return { ...(this.#widget.viewer?.size ?? { cols: 80, rows: 24 }) };
  }

  async copySelection(): Promise<boolean> {
    const text = this.#xterm?.getSelection();
    return text && this.#options.allowCopy !== false ? copyText(text) : false;
  }

  async paste(): Promise<void> {
    if (this.#options.allowPaste === false) return;
    const text = await navigator.clipboard?.readText().catch(() => '');
    if (text) this.#xterm?.paste(withoutEscapes(text));
  }

  selectAll(): void {
    this.#xterm?.selectAll();
  }

  scrollToBottom(): void {
    this.#xterm?.scrollToBottom();
  }

  setFontSize(fontSize: number): void {
    this.#widget.set({ fontSize });
  }

  setTheme(theme: Look['theme']): void {
    this.#widget.set({ theme });
  }

  get #xterm(): Terminal | undefined {
    return this.#isDestroyed ? undefined : this.#widget.viewer?.emulator.xterm;
  }

  #onState(state: State, reason = ''): void {
    if (state === 'reconnecting' && this.#options.autoReconnect === false)
      return this.#widget.disconnect('The connection was lost');
    this.emit('stateChange', STATES[state]);
    if (state === 'live') this.emit('ready', this);
    else if (state === 'ended') this.emit('disconnect', reason);
    else if (state === 'refused') this.emit('error', { code: 'CONNECT_ERROR', message: reason, recoverable: false });
  }
}
