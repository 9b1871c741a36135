import { expect } from '@playwright/test';
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { freePort } from './server';

const END = '------------ END MESSAGE ------------';

/** A real mail server, which prints what it gets. */
export class Mailbox {
  /** What makes Berth send to it. */
  args: string[] = [];
  #process?: ChildProcess;
  #printed = '';

  async start(): Promise<this> {
    const port = await freePort();
    this.args = ['--smtp-url', `smtp://127.0.0.1:${port}`, '--mail-from', 'berth@example.com'];
    this.#process = spawn('/usr/bin/python3', ['-u', '-m', 'aiosmtpd', '-n', '-l', `127.0.0.1:${port}`]);
    this.#process.stdout?.on('data', (chunk: Buffer) => (this.#printed += chunk.toString()));
    await expect(async () => {
      const probe = connect(port, '127.0.0.1');
      await once(probe, 'connect').finally(() => probe.destroy());
    }).toPass({ intervals: [50] });
    return this;
  }

  /** Waits for the next message, and gives its link and its code. */
  async next(): Promise<{ link: string; code: string }> {
    await expect.poll(() => this.#printed).toContain(END);
    const [message = '', ...rest] = this.#printed.split(END);
    this.#printed = rest.join(END);
    const text = message.includes('quoted-printable') ? message.replace(/=\r?\n/g, '').replaceAll('=3D', '=') : message;
    return { link: /^http\S+/m.exec(text)?.[0] ?? '', code: /^\w{4}-\w{4}\b/m.exec(text)?.[0] ?? '' };
  }

  async dispose(): Promise<void> {
    if (this.#process?.kill()) await once(this.#process, 'exit');
  }
}
