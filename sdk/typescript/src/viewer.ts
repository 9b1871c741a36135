import { BerthError } from './errors.js';
import { Place } from './place.js';
import type { Socket } from './socket.js';
import { retrying, type Transport } from './transport.js';
import { toBytes, type Query, type Schemas } from './wire.js';

const ACK_EVERY_BYTES = 4096;

type Message = Schemas['ToViewer'];

export interface AttachOptions {
  readOnly?: boolean;
  /** The most lines of history to start with; all by default. */
  history?: number;
}

/**
 * Iterate for a terminal's bytes. After a dropped link they go on where they were, and no input is lost or doubled.
 * A viewer that falls too far behind gets the screen anew, and `missedBytes` grows.
 */
export class Viewer implements AsyncIterable<Uint8Array>, Disposable {
  exitCode?: number;
  missedBytes = 0;
  readonly #transport: Transport;
  readonly #path: string;
  readonly #query: Query;
  readonly #place = new Place();
  /** Replaced as soon as a reconnect begins. */
  #link: Promise<Socket<Message>>;
  #socket?: Socket<Message>;
  #isClosed = false;
  #readBytes = 0;
  #acknowledgedBytes = 0;

  private constructor(transport: Transport, path: string, { readOnly, history }: AttachOptions) {
    this.#transport = transport;
    this.#path = path;
    this.#query = { read_only: readOnly, history, acks: true };
    this.#link = this.#connect();
  }

  /** @internal */
  static async attach(transport: Transport, path: string, options: AttachOptions): Promise<Viewer> {
    const viewer = new Viewer(transport, path, options);
    await viewer.#link;
    return viewer;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (let bytes; (bytes = await this.read());) yield bytes;
  }

  /** The next bytes, or undefined once the program has exited or the viewer is closed. */
  async read(): Promise<Uint8Array | undefined> {
    while (!this.#isClosed) {
      const link = this.#link;
      const socket = await link;
      const received = await socket.next().catch(() => undefined);
      // A writer may have reconnected meanwhile, and the new socket then brings this again.
      if (link !== this.#link || this.#isClosed) continue;
      if (received instanceof Uint8Array) return this.#onOutput(socket, received);
      if (received) this.#onMessage(received);
      else this.#reconnect();
    }
  }

  write(data: string | Uint8Array): Promise<void> {
    const bytes = toBytes(data);
    return this.#send((socket) => {
      this.#place.onInput(bytes);
      void socket.write(bytes);
    });
  }

  resize(cols: number, rows: number): Promise<void> {
    Object.assign(this.#query, { cols, rows });
    return this.#send((socket) => socket.send({ type: 'resize', cols, rows }));
  }

  close(): void {
    this.#isClosed = true;
    this.#socket?.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #onOutput(socket: Socket<Message>, bytes: Uint8Array): Uint8Array {
    this.#place.onOutput(bytes.length);
    this.#readBytes += bytes.length;
    if (this.#readBytes - this.#acknowledgedBytes >= ACK_EVERY_BYTES) {
      this.#acknowledgedBytes = this.#readBytes;
      socket.send({ type: 'ack', bytes: this.#readBytes });
    }
    return bytes;
  }

  #onMessage(message: Message): void {
    this.#place.onMessage(message);
    if (message.type === 'gap') this.missedBytes += message.missed_bytes;
    if (message.type === 'exit') {
      this.exitCode = message.code;
      this.close();
    }
    // After a fault of the server the socket closes, and the next one may work.
    if (message.type === 'error' && !['unavailable', 'internal'].includes(message.code)) {
      throw BerthError.from(message.code, message.detail);
    }
  }

  async #send(action: (socket: Socket<Message>) => void): Promise<void> {
    const link = this.#link;
    const socket = await link;
    action(socket);
    if (socket.isBroken && link === this.#link && !this.#isClosed) this.#reconnect();
    await this.#link;
  }

  /** If the terminal or the access to it has ended, the server refuses, and says why. */
  #reconnect(): void {
    const deadline = Date.now() + this.#transport.timeoutMs;
    this.#link = retrying(
      () => this.#connect(),
      () => !this.#isClosed && Date.now() < deadline,
    );
  }

  async #connect(): Promise<Socket<Message>> {
    const socket = await this.#transport.socket<Message>(this.#path, 'attach', {
      ...this.#query,
      ...this.#place.query,
    });
    this.#socket = socket;
    this.#readBytes = this.#acknowledgedBytes = 0;
    const timer = setTimeout(() => socket.close(), this.#transport.timeoutMs);
    const first = (await socket.next().finally(() => clearTimeout(timer))) as Message;
    if (first.type === 'error') throw BerthError.from(first.code, first.detail);
    this.#place.onMessage(first);
    for (const bytes of this.#place.unacknowledged) void socket.write(bytes);
    socket.watch({ type: 'ping', id: 0 });
    if (this.#isClosed) socket.close();
    return socket;
  }
}
