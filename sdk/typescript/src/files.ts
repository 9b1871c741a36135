import type { CallOptions, Transport } from './transport.js';
import type { Schemas } from './wire.js';

/** A machine's files. A path is absolute, under `~`, or relative to the machine's starting folder. */
export class Files {
  readonly #transport: Transport;
  readonly #path: string;

  /** @internal */
  constructor(transport: Transport, path: string) {
    this.#transport = transport;
    this.#path = path;
  }

  async read(path: string, options?: CallOptions): Promise<Uint8Array> {
    const reply = await this.#transport.request('GET', `${this.#path}/content`, { query: { path }, ...options });
    return new Uint8Array(await reply.arrayBuffer());
  }

  async readText(path: string, options?: CallOptions): Promise<string> {
    return new TextDecoder().decode(await this.read(path, options));
  }

  /** The file appears whole or not at all. */
  async write(path: string, content: string | Uint8Array, options?: { mode?: number } & CallOptions): Promise<void> {
    const query = { path, mode: options?.mode?.toString(8) };
    await this.#transport.request('PUT', `${this.#path}/content`, { query, content, ...options });
  }

  list(path = '.'): AsyncGenerator<Schemas['FileEntry']> {
    return this.#transport.items(this.#path, { path });
  }

  mkdir(path: string): Promise<Schemas['FileEntry']> {
    return this.#transport.call('POST', `${this.#path}/folder`, { query: { path } });
  }

  async remove(path: string, { recursive = false } = {}): Promise<void> {
    await this.#transport.request('DELETE', this.#path, { query: { path, recursive } });
  }
}
