// The three ways to a terminal: a share's code, an embed key and a token.

import { withQuery } from '../api/http';
import type { Attendance, EmbedVisit, Joined, Machine, Size, Terminal } from '../api/types';
import { Memory } from './memory';
import type { EmbedOptions } from './options';
import { Server, unlessGone } from './server';

const TTL_SECONDS = 3600;

export interface Attempt {
  size?: Size;
  signal: AbortSignal;
  /** Tells the visitor what they wait for. */
  say(text: string): void;
}

export interface Way {
  readonly memory: Memory;
  /** The address of the terminal from before, if that still runs. */
  resume(): Promise<string | undefined>;
  /** The address of a new terminal. */
  open(attempt: Attempt): Promise<string>;
  /** Deletes what `open` has made. */
  leave(): Promise<void>;
}

export function wayOf(options: EmbedOptions): Way {
  const { key, share, token, machine, image, template } = options;
  if ([key, share, token].filter(Boolean).length !== 1) throw new Error('Berth: give one of key, share and token.');
  if (!token && (machine || image || template)) throw new Error('Berth: machine, image and template need a token.');
  if (machine && (image || template)) throw new Error('Berth: give a machine, or what to make one from.');
  const server = new Server(options.baseUrl);
  if (key) return new ByKey(server, key);
  return share ? new ByShare(server, share, options.name) : new ByToken(server, options);
}

/** A code is traded for a pass once, so that neither a dropped link nor a reload counts as a use of the share. */
abstract class ByPass {
  readonly memory: Memory;
  protected readonly server: Server;

  constructor(server: Server, name: string) {
    this.server = server;
    this.memory = new Memory(`${server.base} ${name}`);
  }

  async resume(): Promise<string | undefined> {
    return this.addressIn(await this.attendanceIfAny());
  }

  protected async join(code: string, name?: string): Promise<Attendance> {
    const { pass } = await this.server.call<Joined>('POST', 'v1/attendance', { body: { code, name } });
    this.memory.keep({ ...this.memory.held, pass });
    return this.attendance();
  }

  protected attendance(unlike?: string, signal?: AbortSignal): Promise<Attendance> {
    return this.server.call('GET', withQuery('v1/attendance', { unlike }), { bearer: this.memory.held.pass, signal });
  }

  protected async attendanceIfAny(): Promise<Attendance | undefined> {
    return this.memory.held.pass ? unlessGone(this.attendance()) : undefined;
  }

  protected addressIn(attendance?: Attendance): string | undefined {
    const running = attendance?.terminals.filter(({ state }) => state === 'running') ?? [];
    const [oldest] = running.toSorted((a, b) => a.created_at.localeCompare(b.created_at));
    return oldest && this.server.addressOf(oldest.id, { share: this.memory.held.pass });
  }
}

class ByShare extends ByPass implements Way {
  readonly #code: string;
  readonly #name?: string;

  constructor(server: Server, code: string, name?: string) {
    super(server, code);
    [this.#code, this.#name] = [code, name];
  }

  async open({ say, signal }: Attempt): Promise<string> {
    let attendance = (await this.attendanceIfAny()) ?? (await this.join(this.#code, this.#name));
    for (;;) {
      const address = this.addressIn(attendance);
      if (address) return address;
      say(attendance.attendee.state === 'waiting' ? 'Waiting to be let in' : 'Waiting for a terminal to open');
      attendance = await this.attendance(attendance.version, signal);
    }
  }

  async leave(): Promise<void> {}
}

class ByKey extends ByPass implements Way {
  readonly #key: string;

  constructor(server: Server, key: string) {
    super(server, key);
    this.#key = key;
  }

  async open({ say, size }: Attempt): Promise<string> {
    say('Starting a sandbox');
    // A sandbox whose shell has exited would still count against the key's limits.
    await this.leave();
    const visit = await this.server.call<EmbedVisit>('POST', 'v1/embed-visits', { body: { key: this.#key, ...size } });
    this.memory.keep({ code: visit.share, expiresAt: visit.expires_at });
    await this.join(visit.share);
    return this.server.addressOf(visit.terminal_id, { share: this.memory.held.pass });
  }

  async leave(): Promise<void> {
    const { code } = this.memory.held;
    if (code) await unlessGone(this.server.call('DELETE', withQuery('v1/embed-visits', { share: code })));
    this.memory.keep({});
  }
}

export class ByToken implements Way {
  readonly memory: Memory;
  readonly #server: Server;
  readonly #options: EmbedOptions;
  /** In somebody's lasting machine, a closed page must not leave a shell behind. */
  protected endsWithViewer: boolean;

  constructor(server: Server, options: EmbedOptions) {
    [this.#server, this.#options] = [server, options];
    this.memory = new Memory(JSON.stringify([server.base, options.machine, options.image, options.template]));
    this.endsWithViewer = Boolean(options.machine);
  }

  async resume(): Promise<string | undefined> {
    const { terminalId } = this.memory.held;
    if (!terminalId || this.endsWithViewer) return undefined;
    const terminal = await unlessGone(this.call<Terminal>('GET', `v1/terminals/${terminalId}`));
    return terminal?.state === 'running' ? this.#addressOf(terminal) : undefined;
  }

  async open({ say, size }: Attempt): Promise<string> {
    const machine = this.#options.machine ?? (await this.#ownSandbox(say));
    const body = { ...size, ends_with_viewer: this.endsWithViewer };
    const terminal = await this.call<Terminal>('POST', `v1/machines/${encodeURIComponent(machine)}/terminals`, body);
    this.memory.keep({ ...this.memory.held, terminalId: terminal.id });
    return this.#addressOf(terminal);
  }

  async leave(): Promise<void> {
    const { machineId, terminalId } = this.memory.held;
    if (machineId) await unlessGone(this.call('DELETE', `v1/machines/${machineId}`));
    else if (terminalId && !this.endsWithViewer) await unlessGone(this.call('DELETE', `v1/terminals/${terminalId}`));
  }

  protected createSandbox(): Promise<Machine> {
    const { image, template } = this.#options;
    return this.call('POST', 'v1/machines', { image, template, ttl_seconds: this.ttlSeconds });
  }

  protected get ttlSeconds(): number {
    return this.#options.ttlSeconds ?? TTL_SECONDS;
  }

  protected call<Reply>(method: string, path: string, body?: unknown): Promise<Reply> {
    return this.#server.call(method, path, { body, bearer: this.#options.token });
  }

  /** The one from before while it works, so that `exit` loses no files. */
  async #ownSandbox(say: Attempt['say']): Promise<string> {
    const { machineId } = this.memory.held;
    const known = machineId ? await unlessGone(this.call<Machine>('GET', `v1/machines/${machineId}`)) : undefined;
    if (known && known.state !== 'failed' && known.state !== 'stopped') return known.id;
    say('Starting a sandbox');
    if (known) await this.leave();
    const { id, expires_at } = await this.createSandbox();
    this.memory.keep({ machineId: id, expiresAt: expires_at ?? undefined });
    return id;
  }

  #addressOf({ id }: Terminal): string {
    return this.#server.addressOf(id, { token: this.#options.token });
  }
}
