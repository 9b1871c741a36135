import type NodeSocket from 'ws';
import { BerthError, ConnectionError } from './errors.js';

const MESSAGE_BYTES = 65_536;
/** With this much unread, Node stops receiving. */
const PAUSE_AT_BYTES = 1 << 20;
/** Browsers cannot stop, so with this much unread the socket is given up. */
const MAX_UNREAD_BYTES = 64 << 20;
const PING_EVERY_MS = 3000;
const MAX_UNANSWERED_PINGS = 3;
const NORMAL_CLOSE = 1000;

export const IS_NODE = Boolean(globalThis.process?.versions?.node);

/** A WebSocket that is read with `await`. */
export class Socket<Message> {
  /** It ended without a goodbye from either side. */
  isBroken = false;
  readonly #raw: WebSocket & Partial<Pick<NodeSocket, 'pause' | 'resume' | 'terminate'>>;
  readonly #unread: (string | Uint8Array)[] = [];
  #unreadBytes = 0;
  #unansweredPings = 0;
  #pinging?: ReturnType<typeof setInterval>;
  #ending?: ConnectionError;
  #waiting: (() => void)[] = [];

  private constructor(raw: WebSocket) {
    this.#raw = raw;
    raw.binaryType = 'arraybuffer';
    raw.onmessage = ({ data }) => this.#receive(typeof data === 'string' ? data : new Uint8Array(data));
    raw.onclose = ({ code, reason }) => this.#end(`The socket closed with ${code}. ${reason}`, code !== NORMAL_CLOSE);
  }

  static async open<Message>(url: string, token: string, timeoutMs: number): Promise<Socket<Message>> {
    const options = { headers: { Authorization: `Bearer ${token}` } };
    const node = IS_NODE ? new (await import('ws')).default(url, options) : undefined;
    const raw = (node as WebSocket | undefined) ?? new WebSocket(url, ['berth.v1', `berth.token.${token}`]);
    const socket = new Socket<Message>(raw);
    const timer = setTimeout(() => raw.close(), timeoutMs);
    await new Promise((opened, failed) => {
      raw.onopen = opened;
      raw.onerror = (event) =>
        failed(new ConnectionError('The socket failed, or was refused.', (event as ErrorEvent).error));
      node?.on('unexpected-response', (_, reply) => {
        let body = '';
        reply.setEncoding('utf8').on('data', (text) => (body += text));
        reply.on('close', () => {
          failed(BerthError.fromReply(reply.statusCode ?? 0, reply.headers['retry-after'], body));
          node.terminate();
        });
      });
    }).finally(() => clearTimeout(timer));
    return socket;
  }

  /** Throws once all that came before the socket's end has been read. */
  async next(): Promise<Message | Uint8Array> {
    let received;
    while ((received = this.#unread.shift()) === undefined) {
      if (this.#ending) throw this.#ending;
      await new Promise<void>((woken) => this.#waiting.push(woken));
    }
    this.#unreadBytes -= received.length;
    if (this.#unreadBytes < PAUSE_AT_BYTES) this.#raw.resume?.();
    return typeof received === 'string' ? JSON.parse(received) : received;
  }

  /** What is sent after the end is dropped. */
  send(message: object): void {
    if (!this.#ending) this.#raw.send(JSON.stringify(message));
  }

  /** Resolves once little is left to send. A WebSocket has no event for that. */
  async write(bytes: Uint8Array): Promise<void> {
    for (let start = 0; start < bytes.length && !this.#ending; start += MESSAGE_BYTES) {
      this.#raw.send(bytes.subarray(start, start + MESSAGE_BYTES));
    }
    while (!this.#ending && this.#raw.bufferedAmount > PAUSE_AT_BYTES) await new Promise((go) => setTimeout(go, 10));
  }

  /** Sends this regularly, and ends the socket if nothing comes back. */
  watch(ping: object): void {
    if (this.#ending) return;
    this.#pinging = setInterval(() => {
      if (++this.#unansweredPings > MAX_UNANSWERED_PINGS) this.#end('The server has gone silent.', true);
      this.send(ping);
    }, PING_EVERY_MS);
  }

  close(): void {
    this.#end('The socket was closed.', false);
  }

  #receive(received: string | Uint8Array): void {
    if (this.#ending) return;
    this.#unansweredPings = 0;
    this.#unread.push(received);
    this.#unreadBytes += received.length;
    if (this.#unreadBytes >= PAUSE_AT_BYTES) this.#raw.pause?.();
    if (this.#unreadBytes > MAX_UNREAD_BYTES) this.#end('Over 64 MiB of output was left unread.', true);
    this.#wake();
  }

  #end(detail: string, isBroken: boolean): void {
    if (this.#ending) return;
    this.#ending = new ConnectionError(detail.trim());
    this.isBroken = isBroken;
    clearInterval(this.#pinging);
    this.#raw.resume?.();
    if (isBroken && this.#raw.terminate) this.#raw.terminate();
    else this.#raw.close(NORMAL_CLOSE);
    this.#wake();
  }

  #wake(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }
}
