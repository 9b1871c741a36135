import { Machine, Sandbox } from './machine.js';
import { Terminal } from './terminal.js';
import { Transport, type ClientOptions, type RequestOptions } from './transport.js';
import { route, type Schemas } from './wire.js';

export interface ListOptions {
  /** Like `team=infra`. */
  label?: string;
  kind?: Schemas['MachineKind'];
  pageSize?: number;
}

/** A client of one server. */
export class Berth {
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.#transport = new Transport(options);
  }

  /** With `await using`, the sandbox is deleted when the block is left. */
  sandbox(options?: Schemas['CreateMachine']): Promise<Sandbox>;
  /** The sandbox is deleted when `use` has ended, well or not. */
  sandbox<Result>(options: Schemas['CreateMachine'], use: (box: Sandbox) => Result | Promise<Result>): Promise<Result>;
  async sandbox(options: Schemas['CreateMachine'] = {}, use?: (box: Sandbox) => unknown): Promise<unknown> {
    const box = new Sandbox(this.#transport, (await this.create(options)).info);
    if (!use) return box;
    try {
      return await use(box);
    } finally {
      await box[Symbol.asyncDispose]();
    }
  }

  /** A sandbox that stays until it is deleted or its `ttl_seconds` end. */
  async create(options: Schemas['CreateMachine'] = {}): Promise<Machine> {
    return new Machine(this.#transport, await this.#transport.call('POST', 'machines', { json: options }));
  }

  /** A sandbox or host, by name or id. */
  async get(machine: string): Promise<Machine> {
    return new Machine(this.#transport, await this.#transport.call('GET', route('machines', machine)));
  }

  async *machines({ label, kind, pageSize }: ListOptions = {}): AsyncGenerator<Machine> {
    for await (const info of this.#transport.items<Schemas['Machine']>('machines', { label, kind, limit: pageSize })) {
      yield new Machine(this.#transport, info);
    }
  }

  async terminal(id: string): Promise<Terminal> {
    return new Terminal(this.#transport, await this.#transport.call('GET', route('terminals', id)));
  }

  async endShare(id: string): Promise<void> {
    await this.request('DELETE', route('shares', id));
  }

  async deleteSnapshot(snapshot: string): Promise<void> {
    await this.request('DELETE', route('snapshots', snapshot));
  }

  /** Any route under /api/v1, with the same retries and errors. `path` is sent as it is. */
  request(method: string, path: string, options?: RequestOptions): Promise<Response> {
    return this.#transport.request(method, path, options);
  }
}
