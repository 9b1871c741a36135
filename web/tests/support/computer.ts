import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { CreateJoinToken, NewJoinToken } from '../../src/api/types';
import type { Server } from './server';

/** A real agent, with a data folder and a home of its own. */
export class Computer {
  readonly #server: Server;
  readonly #folder = mkdtempSync(join(tmpdir(), 'berth-agent-'));
  readonly #program = resolve(process.env.BERTH_BIN ?? '');
  readonly #env = { PATH: process.env.PATH, HOME: this.#folder, BERTH_DNS: '127.0.0.1:9' };
  readonly #place = ['--data-dir', join(this.#folder, 'data')];
  readonly #options: string[];
  #process?: ChildProcess;

  constructor(server: Server, name: string, rules = '') {
    const file = join(this.#folder, 'host.toml');
    writeFileSync(file, rules);
    this.#server = server;
    this.#options = [...this.#place, '--name', name, '--rules', file];
  }

  /** Runs the line that the app shows, without making a service. */
  paste(line: string): void {
    this.#run('sh', ['-c', `${line} --foreground "$@"`, 'sh', ...this.#options]);
  }

  async join(terms: CreateJoinToken): Promise<void> {
    const { token } = await this.#server.call<NewJoinToken>('POST', 'join-tokens', terms);
    this.start('--token', token, ...(terms.kind === 'node' ? ['--node'] : []));
  }

  start(...more: string[]): void {
    this.#run(this.#program, ['agent', '--server', this.#server.url, ...this.#options, ...more]);
  }

  /** Its shells and sandboxes go on. */
  async stop(): Promise<void> {
    const child = this.#process;
    if (!child?.pid || child.exitCode !== null || child.signalCode) return;
    // A pasted line is a pipeline, so its whole group is ended.
    process.kill(-child.pid, 'SIGTERM');
    await once(child, 'close');
  }

  async dispose(): Promise<void> {
    await this.stop();
    const uninstall = ['agent', '--uninstall', '--server', this.#server.url, ...this.#place];
    await promisify(execFile)(this.#program, uninstall, { env: this.#env });
    rmSync(this.#folder, { recursive: true });
  }

  #run(program: string, args: string[]): void {
    const child = (this.#process = spawn(program, args, { env: this.#env, cwd: this.#folder, detached: true }));
    // Its pipes close once the last process of a pipeline has ended.
    for (const stream of [child.stdout, child.stderr]) stream.resume();
  }
}
