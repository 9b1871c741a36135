import { expect, type Locator, type Page } from '@playwright/test';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Machine } from '../../src/api/types';
import { launchOptions } from './chromium';
import { test as base } from './fixtures';
import type { Server } from './server';

/** Somebody else's site: Berth is at 127.0.0.1, and this is at localhost. */
export class Site {
  readonly files = new Map<string, string>();
  readonly #listener = createServer((request, response) => {
    response.setHeader('Content-Type', request.url?.endsWith('.css') ? 'text/css' : 'text/html');
    response.end(this.files.get(request.url ?? '') ?? '');
  });

  get origin(): string {
    return `http://localhost:${(this.#listener.address() as AddressInfo).port}`;
  }

  async listen(): Promise<this> {
    await once(this.#listener.listen(0, '127.0.0.1'), 'listening');
    return this;
  }

  /** Publishes a page with this body, and gives its address. Like many an old page, it is not in UTF-8. */
  publish(script: string, body: string): string {
    const path = `/page-${this.files.size}`;
    this.files.set(path, `<!doctype html><script src="${script}"></script><body>${body}</body>`);
    return this.origin + path;
  }

  close(): void {
    this.#listener.close().closeAllConnections();
  }
}

/** A widget, as a visitor sees it. */
export class Embedded {
  readonly root: Locator;

  constructor(page: Page, selector: string) {
    this.root = page.locator(selector).locator('.widget');
  }

  get screen(): Locator {
    return this.root.locator('.xterm-rows:visible');
  }

  /** The rows that hold just this. */
  row(text: string): Locator {
    return this.screen.locator('> div').filter({ hasText: new RegExp(`^\\s*${text}\\s*$`) });
  }

  async expectState(state: string): Promise<void> {
    await expect(this.root).toHaveAttribute('data-state', state);
  }

  async prompted(): Promise<this> {
    await this.expectState('live');
    await expect(this.screen).toContainText(/[#$]/);
    return this;
  }

  async enter(line: string): Promise<void> {
    await this.root.locator('.xterm-screen:visible').click();
    await this.root.page().keyboard.insertText(line);
    await this.root.page().keyboard.press('Enter');
  }
}

export async function newToken(server: Server): Promise<string> {
  return (await server.call<{ token: string }>('POST', 'tokens', { name: crypto.randomUUID() })).token;
}

export function machinesOf(server: Server): Promise<Machine[]> {
  return server.list('machines');
}

export const test = base.extend<{ site: Site }>({
  launchOptions: [
    launchOptions('--disable-gpu', '--disable-3d-apis', '--test-third-party-cookie-phaseout'),
    { scope: 'worker' },
  ],

  site: async ({ context, server }, use) => {
    const site = await new Site().listen();
    await use(site);
    for (const page of context.pages()) await page.close();
    site.close();
    await server.deleteMachines();
  },
});
