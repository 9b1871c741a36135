import { BerthError } from './errors.js';
import type { Socket } from './socket.js';
import { toBytes, type Schemas } from './wire.js';

const STDOUT_CHANNEL = 1;

type FromCommand =
  | { type: 'started'; id: string }
  | { type: 'exit'; code: number; timed_out: boolean }
  | { type: 'error'; code: string; detail: string };

export interface Output {
  stream: 'stdout' | 'stderr';
  data: Uint8Array;
}

/** A command's live streams. Iterate for its output. A lost link is an error. */
export class Process implements AsyncIterable<Output>, Disposable {
  /** Finds the command under /machines/{id}/commands. */
  id = '';
  exitCode?: number;
  timedOut = false;
  readonly #socket: Socket<FromCommand>;

  private constructor(socket: Socket<FromCommand>) {
    this.#socket = socket;
  }

  /** @internal */
  static async start(socket: Socket<FromCommand>, request: Schemas['ExecRequest']): Promise<Process> {
    const process = new Process(socket);
    socket.send(request);
    while (!process.id) await process.#receive();
    return process;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Output> {
    while (this.exitCode === undefined) {
      const output = await this.#receive();
      if (output) yield output;
    }
  }

  /** The program waits while its output is not read, so read while a large input is on its way. */
  write(data: string | Uint8Array): Promise<void> {
    return this.#socket.write(toBytes(data));
  }

  closeStdin(): void {
    this.#socket.send({ type: 'eof' });
  }

  signal(number: number): void {
    this.#socket.send({ type: 'signal', number });
  }

  /** Drops the rest of the output, and gives the exit code. */
  async wait(): Promise<number> {
    while (this.exitCode === undefined) await this.#receive();
    return this.exitCode;
  }

  /** A program that has not exited runs on, with its input closed. */
  close(): void {
    this.#socket.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async #receive(): Promise<Output | undefined> {
    const received = await this.#socket.next();
    if (received instanceof Uint8Array) {
      return { stream: received[0] === STDOUT_CHANNEL ? 'stdout' : 'stderr', data: received.subarray(1) };
    }
    if (received.type === 'error') throw BerthError.from(received.code, received.detail);
    if (received.type === 'started') this.id = received.id;
    if (received.type === 'exit') [this.exitCode, this.timedOut] = [received.code, received.timed_out];
  }
}
