import { ACCESS_ENDED, LOGIN_ENDED, retryDelay, SHARE_ENDED } from '../api/socket';
import type { FromViewer, Size, ToViewer } from '../api/types';
import { fetchRoute, openRoute, terminalRoute } from './address';
import { Outbox } from './outbox';

const ACK_EVERY_BYTES = 4096;
/** Enough to scroll a little at once. The rest comes behind the live bytes. */
const FIRST_HISTORY_LINES = 200;
/** A link that says nothing between one ping and the next is dead. */
const PING_EVERY_MS = 4000;
/** A handshake takes several round trips, so it gets this many ping periods. */
const HANDSHAKE_PERIODS = 3;
const NORMAL_CLOSE = 1000;

export type LinkState = 'connecting' | 'live' | 'reconnecting' | 'ended' | 'unauthorized' | 'refused';

/** Asked before each socket opens. Gives the reason why none should. */
export type Refusal = () => Promise<string | undefined>;

export interface LinkListener {
  /** `reason` comes with `refused`. */
  state(state: LinkState, reason?: string): void;
  /** `offset` is undefined for the bytes of a snapshot. Call `drawn` once they are on the screen. */
  output(bytes: Uint8Array, offset: number | undefined, drawn: () => void): void;
  /** `offset` is the message's place in the stream. */
  message(message: ToViewer, offset: number): void;
  roundTrip(ms: number): void;
}

/** One viewer's connection to a terminal, across as many sockets as it takes. */
export class Link {
  readonly #listener: LinkListener;
  readonly #outbox = new Outbox();
  readonly #client = crypto.getRandomValues(new Uint32Array(4)).join('-');
  #terminal?: URL;
  #refusal?: Refusal;
  #size?: Size;
  #socket?: WebSocket;
  /** Closing a socket tells the guest that the viewer left, so a silent one stays open until the next has attached. */
  #silentSocket?: WebSocket;
  #attached = false;
  #readOnly = false;
  #ended = false;
  #attempts = 0;
  #failures = 0;
  #silentPeriods = 0;
  #pongs = 0;
  #timer?: number;
  /** Where the stream goes on; undefined before the first snapshot. */
  #offset?: number;
  #snapshotBytesLeft = 0;
  #drawn = 0;
  #reported = 0;

  constructor(listener: LinkListener) {
    this.#listener = listener;
  }

  /** Starts connecting to the terminal at this API address. Input from before is kept for it. */
  open(terminal: URL, refusal?: Refusal): void {
    [this.#terminal, this.#refusal] = [terminal, refusal];
    void this.#connect();
  }

  /** Opens a new socket, also after a refusal. */
  reconnect(): void {
    this.#release()?.close();
    this.#ended = false;
    this.#listener.state('reconnecting');
    void this.#connect();
  }

  close(): void {
    this.#ended = true;
    this.#release()?.close();
    this.#silentSocket?.close();
  }

  /** Returns the input offset after these bytes, or undefined if too much input is waiting. */
  type(bytes: Uint8Array<ArrayBuffer>): number | undefined {
    if (!this.#outbox.push(bytes)) return undefined;
    this.#flushInput();
    return this.#outbox.end;
  }

  /** Wishes for a size, on this socket and on later ones. Returns whether the wish is new. */
  resize(size: Size): boolean {
    if (size.cols === this.#size?.cols && size.rows === this.#size.rows) return false;
    this.#size = size;
    this.send({ type: 'resize', ...size });
    return true;
  }

  /** Sends a message if a socket is open. */
  send(message: FromViewer): void {
    if (this.#readOnly && (message.type === 'resize' || message.type === 'colors')) return;
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  async #connect(): Promise<void> {
    const attempt = ++this.#attempts;
    const reason = await this.#refusal?.();
    if (!this.#terminal || this.#ended || attempt !== this.#attempts) return;
    if (reason) return this.#end('refused', reason);
    const url = terminalRoute(this.#terminal, 'attach');
    const size = this.#size;
    const query = {
      ...size,
      client: this.#client,
      acks: true,
      presence: true,
      history: FIRST_HISTORY_LINES,
      input_offset: this.#outbox.acknowledged,
      ...(this.#offset !== undefined && this.#snapshotBytesLeft === 0 && { offset: this.#offset }),
    };
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, String(value));

    const socket = (this.#socket = openRoute(url));
    this.#drawn = this.#reported = this.#silentPeriods = this.#pongs = 0;
    this.#timer = window.setInterval(() => this.#checkPulse(), PING_EVERY_MS);
    socket.onopen = () => {
      if (this.#size && this.#size !== size) this.send({ type: 'resize', ...this.#size });
    };
    socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
      this.#silentPeriods = 0;
      if (typeof data === 'string') this.#onMessage(JSON.parse(data) as ToViewer);
      else this.#onOutput(socket, new Uint8Array(data));
    };
    socket.onclose = ({ code, reason }) => {
      this.#release();
      if (code === NORMAL_CLOSE || code === SHARE_ENDED) this.#end('ended');
      else if (code === LOGIN_ENDED) this.#end('unauthorized');
      else if (code === ACCESS_ENDED) this.#end('refused', reason);
      else this.#retry();
    };
  }

  #onMessage(message: ToViewer): void {
    const offset = this.#offset ?? 0;
    switch (message.type) {
      case 'attached':
        this.#attached = true;
        this.#silentSocket?.close();
        this.#outbox.resumeAt(message.input_offset);
        this.#readOnly = message.read_only ?? false;
        if (this.#readOnly) this.#outbox.discard();
        this.#flushInput();
        this.#ping();
        this.#listener.state('live');
        break;
      case 'standing':
        if (this.#readOnly === message.read_only) break;
        this.#readOnly = message.read_only;
        if (this.#readOnly) this.#outbox.discard();
        else if (this.#size) this.send({ type: 'resize', ...this.#size });
        break;
      case 'snapshot':
        this.#offset = message.offset;
        this.#snapshotBytesLeft = message.bytes;
        break;
      case 'resize':
        if (this.#offset !== undefined) this.#offset++;
        break;
      case 'input_ack':
        this.#outbox.acknowledge(message.offset);
        this.#flushInput();
        break;
      case 'pong':
        this.#failures = 0;
        // The first pong waits behind the snapshot, so it says little about the link.
        if (this.#pongs++ === 0) this.#ping();
        this.#listener.roundTrip(performance.now() - message.id);
        break;
    }
    this.#listener.message(message, offset);
  }

  #onOutput(socket: WebSocket, bytes: Uint8Array): void {
    const snapshotBytes = Math.min(this.#snapshotBytesLeft, bytes.length);
    if (snapshotBytes > 0 && snapshotBytes < bytes.length) {
      this.#onOutput(socket, bytes.subarray(0, snapshotBytes));
      return this.#onOutput(socket, bytes.subarray(snapshotBytes));
    }
    const offset = snapshotBytes > 0 ? undefined : (this.#offset ?? 0);
    if (offset === undefined) this.#snapshotBytesLeft -= snapshotBytes;
    else this.#offset = offset + bytes.length;

    this.#listener.output(bytes, offset, () => {
      if (socket !== this.#socket) return;
      this.#drawn += bytes.length;
      if (this.#drawn - this.#reported < ACK_EVERY_BYTES) return;
      this.#reported = this.#drawn;
      this.send({ type: 'ack', bytes: this.#drawn });
    });
  }

  #flushInput(): void {
    if (!this.#attached || this.#socket?.readyState !== WebSocket.OPEN) return;
    for (let bytes = this.#outbox.take(); bytes; bytes = this.#outbox.take()) this.#socket.send(bytes);
  }

  #ping(): void {
    this.send({ type: 'ping', id: Math.round(performance.now()) });
  }

  /** Counts periods rather than time, because a hidden page's timers are late while its messages are not. */
  #checkPulse(): void {
    if (this.#silentPeriods++ < (this.#attached ? 1 : HANDSHAKE_PERIODS)) return this.#ping();
    if (this.#attached) this.#silentSocket = this.#release();
    else this.#release()?.close();
    this.#retry();
  }

  #retry(): void {
    this.#listener.state('reconnecting');
    this.#timer = window.setTimeout(() => this.#connect(), retryDelay(this.#failures));
    if (this.#failures++ > 0) void this.#endIfRefused();
  }

  /** A browser does not tell why a socket was refused, so the terminal itself is asked. */
  async #endIfRefused(): Promise<void> {
    const response = this.#terminal && (await fetchRoute(this.#terminal).catch(() => undefined));
    if (response?.status === 401) this.#end('unauthorized');
    else if (response?.status === 410) this.#end('ended');
    // A proxy without its server may answer 404 too, but not with a problem.
    else if (response?.status === 404 && response.headers.get('Content-Type')?.includes('json')) this.#end('ended');
  }

  #end(state: LinkState, reason?: string): void {
    if (this.#ended) return;
    this.close();
    this.#listener.state(state, reason);
  }

  /** Stops listening to the current socket and returns it. */
  #release(): WebSocket | undefined {
    const socket = this.#socket;
    if (socket) socket.onopen = socket.onmessage = socket.onclose = null;
    clearTimeout(this.#timer);
    this.#socket = undefined;
    this.#attached = false;
    return socket;
  }
}
