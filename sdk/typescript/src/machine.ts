import { NotFoundError } from './errors.js';
import { Files } from './files.js';
import { Process } from './process.js';
import { Terminal } from './terminal.js';
import type { CallOptions, Transport } from './transport.js';
import { route, type Schemas } from './wire.js';

type ExecOptions = Omit<Schemas['ExecRequest'], 'command'>;

/** A sandbox or a host. */
export class Machine {
  readonly id: string;
  readonly files: Files;
  /** What the server last said of it. */
  info: Schemas['Machine'];
  readonly #transport: Transport;
  readonly #path: string;

  /** @internal */
  constructor(transport: Transport, info: Schemas['Machine']) {
    this.id = info.id;
    this.info = info;
    this.#transport = transport;
    this.#path = route('machines', info.id);
    this.files = new Files(transport, `${this.#path}/files`);
  }

  get name(): string {
    return this.info.name;
  }

  async refresh(): Promise<void> {
    this.info = await this.#transport.call('GET', this.#path);
  }

  async stop(): Promise<void> {
    this.info = await this.#post('stop');
  }

  async start(): Promise<void> {
    this.info = await this.#post('start');
  }

  async pause(): Promise<void> {
    this.info = await this.#post('pause');
  }

  async resume(): Promise<void> {
    this.info = await this.#post('resume');
  }

  /** A second sandbox with the same files. */
  async fork(options?: Schemas['ForkMachine']): Promise<Sandbox> {
    return new Sandbox(this.#transport, await this.#post('fork', options));
  }

  async delete(): Promise<void> {
    await this.#transport.request('DELETE', this.#path);
  }

  /** Runs a program to its end. `timeout_seconds` kills it; `timeoutMs` and `signal` only stop waiting for it. */
  exec(command: string[], options: ExecOptions & CallOptions = {}): Promise<Schemas['ExecResult']> {
    const { timeoutMs = this.#transport.timeoutForWaitsMs, signal, ...request } = options;
    return this.#post('exec', { command, ...request }, { timeoutMs, signal });
  }

  /** Runs a program with live input and output. */
  async stream(command: string[], options?: ExecOptions): Promise<Process> {
    return Process.start(await this.#transport.socket(this.#path, 'exec/stream'), { command, ...options });
  }

  async openTerminal(options?: Schemas['CreateTerminal']): Promise<Terminal> {
    return new Terminal(this.#transport, await this.#post('terminals', options));
  }

  async *terminals(): AsyncGenerator<Terminal> {
    for await (const info of this.#transport.items<Schemas['Terminal']>(`${this.#path}/terminals`)) {
      yield new Terminal(this.#transport, info);
    }
  }

  /** Shares all of its terminals. */
  share(options?: Schemas['CreateShare']): Promise<Schemas['Share']> {
    return this.#post('shares', options);
  }

  snapshot(name?: string): Promise<Schemas['Image']> {
    return this.#post('snapshots', { name });
  }

  snapshots(): AsyncGenerator<Schemas['Image']> {
    return this.#transport.items('snapshots', { machine_id: this.id });
  }

  /** Takes the files of a snapshot, given by name or id. All processes are killed. */
  async restore(snapshot: string): Promise<void> {
    this.info = await this.#post('restore', { snapshot });
  }

  #post<Reply>(action: string, json: object = {}, options?: CallOptions): Promise<Reply> {
    return this.#transport.call('POST', `${this.#path}/${action}`, { json, ...options });
  }
}

/** A machine that `await using` deletes. */
export class Sandbox extends Machine implements AsyncDisposable {
  async [Symbol.asyncDispose](): Promise<void> {
    try {
      await this.delete();
    } catch (error) {
      if (!(error instanceof NotFoundError)) throw error;
    }
  }
}
