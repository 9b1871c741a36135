import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, cpSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Machine, Page } from '../../src/api/types';

export const ADMIN = { email: 'admin@example.com', password: 'correct horse battery' };
const NOBODY = 65534;

interface Options {
  args?: string[];
  env?: Record<string, string>;
  /** The path prefix that `--public-url` gives. */
  prefix?: string;
  /** Leaves the first administrator to the set-up link. */
  needsSetup?: boolean;
  withoutRoot?: boolean;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await new Promise((closed) => probe.close(closed));
  return port;
}

/** The real binary, with a data folder of its own. */
export class Server {
  port = 0;
  /** What it has printed. */
  output = '';
  readonly #options: Options;
  readonly #folder = mkdtempSync(join(tmpdir(), 'berth-web-'));
  #process?: ChildProcess;
  #token?: string;

  constructor(options: Options = {}) {
    this.#options = options;
  }

  get url(): string {
    return `http://127.0.0.1:${this.port}${this.#options.prefix ?? '/'}`;
  }

  get dataFolder(): string {
    return join(this.#folder, 'data');
  }

  /** Starts it, or starts it again on the same port. */
  async start(): Promise<this> {
    const { args = [], needsSetup, withoutRoot } = this.#options;
    if (!process.env.BERTH_BIN) throw new Error('Set BERTH_BIN to the berth binary.');
    const dropRoot = withoutRoot && process.getuid?.() === 0;
    const reachable = (path: string): string => (dropRoot ? this.#copyForNobody(path) : resolve(path));
    const env = {
      PATH: process.env.PATH,
      // Nothing listens there, so no query leaves the computer.
      BERTH_DNS: '127.0.0.1:9',
      ...(process.env.BERTH_WEB_DIR && { BERTH_WEB_DIR: reachable(process.env.BERTH_WEB_DIR) }),
      ...(!needsSetup && { BERTH_ADMIN_EMAIL: ADMIN.email, BERTH_ADMIN_PASSWORD: ADMIN.password }),
      ...this.#options.env,
    };
    this.port ||= await freePort();
    const place = ['--listen', `127.0.0.1:${this.port}`, '--data-dir', this.dataFolder];
    const child = (this.#process = spawn(reachable(process.env.BERTH_BIN), ['serve', ...place, ...args], {
      env,
      cwd: this.#folder,
      ...(dropRoot && { uid: NOBODY, gid: NOBODY }),
    }));

    this.output = '';
    await new Promise<void>((ready, failed) => {
      const collect = (chunk: Buffer): void => {
        this.output += chunk.toString();
        if (this.output.includes('Berth is ready at')) ready();
      };
      child.stdout.on('data', collect);
      child.stderr.on('data', collect);
      child.once('error', failed);
      child.once('exit', () => failed(new Error(`The server ended:\n${this.output}`)));
    });
    return this;
  }

  async kill(signal: NodeJS.Signals): Promise<void> {
    const child = this.#process;
    this.#process = undefined;
    if (child?.kill(signal)) await once(child, 'exit');
  }

  /** Calls the API as the administrator. */
  async request(method: string, path: string, body?: unknown): Promise<Response> {
    const send = (method: string, path: string, body: unknown): Promise<Response> =>
      fetch(`${this.url}api/v1/${path}`, {
        method,
        headers: { 'Content-Type': 'application/json', ...(this.#token && { Authorization: `Bearer ${this.#token}` }) },
        body: body instanceof Blob ? body : JSON.stringify(body),
      });
    const response = this.#token ? await send(method, path, body) : undefined;
    if (response && response.status !== 401) return response;
    // The token expires, and its login gives way to those of the tests.
    this.#token = undefined;
    this.#token = (await (await send('POST', 'auth/login', ADMIN)).json()).access_token;
    return send(method, path, body);
  }

  async call<Reply>(method: string, path: string, body?: unknown): Promise<Reply> {
    const response = await this.request(method, path, body);
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${await response.text()}`);
    return response.status === 204 ? (undefined as Reply) : response.json();
  }

  async list<Item>(path: string): Promise<Item[]> {
    return (await this.call<Page<Item>>('GET', path)).items;
  }

  async addMember(name: string, role = 'member'): Promise<typeof ADMIN> {
    const member = { email: `${name}@example.com`, password: 'another long password' };
    await this.call('POST', 'users', { ...member, role });
    return member;
  }

  async deleteMachines(): Promise<void> {
    for (const { id } of await this.list<Machine>('machines')) await this.call('DELETE', `machines/${id}`);
  }

  /** Sandboxes outlive the server, so they go first. */
  async dispose(): Promise<void> {
    if (!this.#process) await this.start();
    try {
      if (!(await this.call<{ required: boolean }>('GET', 'setup')).required) await this.deleteMachines();
    } finally {
      await this.kill('SIGTERM');
    }
    rmSync(this.#folder, { recursive: true });
  }

  /** The checkout may lie in a folder that only root can enter. */
  #copyForNobody(path: string): string {
    chownSync(this.#folder, NOBODY, NOBODY);
    const copy = join(mkdtempSync(join(this.#folder, 'copy-')), 'berth');
    chmodSync(join(copy, '..'), 0o755);
    cpSync(path, copy, { recursive: true, dereference: true });
    return copy;
  }
}
