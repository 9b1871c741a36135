import type { CallOptions, Transport } from './transport.js';
import { Viewer, type AttachOptions } from './viewer.js';
import { key, route, type Schemas } from './wire.js';

/** One PTY with its screen. */
export class Terminal {
  readonly id: string;
  /** What the server said of it when this handle was made. */
  readonly info: Schemas['Terminal'];
  readonly #transport: Transport;
  readonly #path: string;

  /** @internal */
  constructor(transport: Transport, info: Schemas['Terminal']) {
    this.id = info.id;
    this.info = info;
    this.#transport = transport;
    this.#path = route('terminals', info.id);
  }

  /** Types the text as it is. Enter is `\r`. */
  async input(text: string, { paste = false } = {}): Promise<void> {
    await this.#transport.request('POST', `${this.#path}/input`, { json: { text, paste } });
  }

  /** Presses keys such as `Enter`, `Escape`, `Up` and `Ctrl-C`. */
  async keys(...names: string[]): Promise<void> {
    await this.input(names.map(key).join(''));
  }

  screen(): Promise<Schemas['Screen']> {
    return this.#transport.call('GET', `${this.#path}/screen`);
  }

  /** Waits for a `pattern`, `quiet_ms` or `command_end`. The result's `reason` may also be `exit` or `timeout`. */
  wait(until: Schemas['WaitRequest'] & CallOptions = {}): Promise<Schemas['WaitResult']> {
    const { timeoutMs = this.#transport.timeoutForWaitsMs, signal, ...json } = until;
    return this.#transport.call('POST', `${this.#path}/wait`, { json, timeoutMs, signal });
  }

  async resize(cols: number, rows: number): Promise<void> {
    await this.#transport.request('POST', `${this.#path}/resize`, { json: { cols, rows } });
  }

  share(options: Schemas['CreateShare'] = {}): Promise<Schemas['Share']> {
    return this.#transport.call('POST', `${this.#path}/shares`, { json: options });
  }

  /** Its live bytes, after a redraw. The terminal outlasts the viewer. */
  attach(options: AttachOptions = {}): Promise<Viewer> {
    return Viewer.attach(this.#transport, this.#path, options);
  }

  /** Hangs up on its program, and deletes it. */
  async close(): Promise<void> {
    await this.#transport.request('DELETE', this.#path);
  }
}
