import { expect, type Locator, type Page } from '@playwright/test';
import type { ExecResult, Terminal } from '../../src/api/types';
import { choose } from './controls';
import type { Server } from './server';

/** The terminal page, as its user sees it. */
export class Shell {
  readonly page: Page;
  readonly #server: Server;
  readonly #machineId?: string;
  #markers = 0;

  /** The address of a share's page does not name the machine, so there it is given. */
  constructor(page: Page, server: Server, machineId?: string) {
    this.page = page;
    this.#server = server;
    this.#machineId = machineId;
  }

  /** The rows of each terminal in sight. */
  get screen(): Locator {
    return this.page.locator('.xterm-rows:visible');
  }

  get machineId(): string {
    return this.#machineId ?? this.page.url().split('/').at(-1) ?? '';
  }

  row(text: string | RegExp): Locator {
    return this.screen.locator('> div').filter({ hasText: text });
  }

  async rows(): Promise<string[]> {
    const rows = await this.screen.locator('> div').allTextContents();
    return rows.map((row) => row.replaceAll('\xa0', ' ').trimEnd());
  }

  focus(): Promise<void> {
    return this.page.locator('.xterm-screen:visible').click();
  }

  /** Waits until a terminal has the keyboard and is attached. */
  async ready(): Promise<this> {
    await expect(this.page.locator('.xterm-helper-textarea:focus')).toBeAttached();
    await expect(this.page.getByTitle('Round trip to the machine')).toBeVisible();
    return this;
  }

  /** Waits for a prompt, and shortens it. */
  async prompted(): Promise<this> {
    await this.ready();
    await expect(this.screen.last()).toContainText(/[#$]/);
    await this.run(`PS1='$ '; clear`);
    return this;
  }

  async enter(line: string): Promise<void> {
    await this.page.keyboard.insertText(line);
    await this.page.keyboard.press('Enter');
  }

  /** Enters a command and waits until its output is drawn. `then` starts afterwards. */
  async run(command: string, then = ''): Promise<void> {
    const marker = ++this.#markers;
    await this.enter(`${command}; echo "<"${marker}">"; ${then}`);
    await expect(this.row(`<${marker}>`)).toBeVisible();
  }

  /** From now on, every byte that reaches the PTY goes to `received`. */
  recordInput(setUp = 'true'): Promise<void> {
    return this.run(`${setUp}; stty raw -echo`, 'cat > /tmp/received');
  }

  /** One character for each byte. */
  async received(): Promise<string> {
    return (await this.file('/tmp/received')).toString('latin1');
  }

  async file(path: string): Promise<Buffer> {
    const response = await this.#server.request(
      'GET',
      `machines/${this.machineId}/files/content?path=${encodeURIComponent(path)}`,
    );
    return Buffer.from(response.ok ? await response.arrayBuffer() : new ArrayBuffer(0));
  }

  async text(path: string): Promise<string> {
    return (await this.file(path)).toString();
  }

  /** Runs a script in the machine, apart from its terminals, and gives its output. */
  async exec(script: string): Promise<string> {
    const command = ['sh', '-c', script];
    const reply = await this.#server.call<ExecResult>('POST', `machines/${this.machineId}/exec`, { command });
    expect(reply).toMatchObject({ exit_code: 0 });
    return reply.stdout;
  }

  terminals(): Promise<Terminal[]> {
    return this.#server.list(`machines/${this.machineId}/terminals`);
  }

  /** Calls a route of the machine's first terminal. */
  async call<Reply>(method: string, route: string, body?: unknown): Promise<Reply> {
    const [first] = await this.terminals();
    return this.#server.call(method, `terminals/${first?.id}/${route}`, body);
  }

  choose(menu: string | RegExp, item: string): Promise<void> {
    return choose(this.page, menu, item);
  }

  /** The middle of a cell, in page coordinates. */
  async pointAt(row: number, col: number): Promise<[x: number, y: number]> {
    const { cols, rows } = await this.call<{ cols: number; rows: number }>('GET', 'screen');
    const box = await this.page.locator('.xterm-screen:visible').boundingBox();
    if (!box) throw new Error('No terminal is in sight.');
    return [box.x + ((col + 0.5) * box.width) / cols, box.y + ((row + 0.5) * box.height) / rows];
  }
}
