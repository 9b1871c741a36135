import { test as base, expect, type BrowserContext, type Page } from '@playwright/test';
import { choose } from './controls';
import { Registry } from './registry';
import { Relay } from './relay';
import { ADMIN, Server } from './server';
import { Shell } from './shell';

/** What Chromium itself logs when the server is away. */
export const LINK_ERRORS = /net::ERR_|WebSocket connection to/;

interface TestFixtures {
  /** Any console error that matches none of these fails the test. */
  allowedErrors: RegExp[];
  /** The machine list, as the administrator. */
  home: Page;
  /** A new sandbox, at its prompt. */
  shell: Shell;
  /** Opens an address in a browser of its own. */
  visit: (url: string) => Promise<Page>;
  registry: Registry;
  relay: Relay;
  /** The same, reached through `relay`. */
  farShell: Shell;
  /** Starts a server for this test alone. */
  startServer: (...options: ConstructorParameters<typeof Server>) => Promise<Server>;
}

export async function logIn(page: Page, { email, password } = ADMIN): Promise<void> {
  await page.getByLabel('Email').fill(email);
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Log in' }).click();
}

export async function logOut(page: Page): Promise<void> {
  await choose(page, 'Account', 'Log out');
  await expect(page.getByRole('heading', { name: 'Log in to Berth' })).toBeVisible();
}

export async function expectHome(page: Page): Promise<void> {
  await expect(page.getByRole('heading', { name: 'Machines', exact: true })).toBeVisible();
}

export async function newSandbox(page: Page, server: Server): Promise<Shell> {
  await page.getByRole('button', { name: 'New sandbox' }).click();
  return new Shell(page, server).prompted();
}

export const test = base.extend<TestFixtures, { server: Server }>({
  server: [
    async ({}, use) => {
      const server = await new Server().start();
      await use(server);
      await server.dispose();
    },
    { scope: 'worker' },
  ],

  startServer: async ({ context }, use) => {
    const servers: Server[] = [];
    await use(async (options) => {
      const server = await new Server(options).start();
      servers.push(server);
      return server;
    });
    for (const page of context.pages()) await page.close();
    for (const server of servers) await server.dispose();
  },

  allowedErrors: [
    async ({ context }, use) => {
      const allowed = [
        // The app learns that nobody is logged in by asking.
        /status of 401.*\/api\/v1\/me$/,
        // A poll can cross the deletion of what it asks about, or the stop of its guest.
        /status of 404.*\/api\/v1\/(images\/img|machines\/mch)-\w+(\/usage|\/activity)?$/,
        /status of 503.*\/activity$/,
      ];
      const errors: string[] = [];
      context.on('weberror', (error) => errors.push(String(error.error().stack)));
      context.on('console', (message) => {
        if (message.type() === 'error') errors.push(`${message.text()} ${message.location().url}`);
      });
      await use(allowed);
      expect(errors.filter((error) => !allowed.some((pattern) => pattern.test(error)))).toEqual([]);
    },
    { auto: true },
  ],

  home: async ({ context, page, server }, use) => {
    const headers = { 'X-Berth-CSRF': '1', Origin: new URL(server.url).origin };
    await expect(await context.request.post(`${server.url}api/v1/auth/cookie`, { data: ADMIN, headers })).toBeOK();
    await page.goto(server.url);
    await use(page);
    // A failure's screenshot is taken by now.
    for (const open of context.pages()) await open.close();
    await server.deleteMachines();
    await server.call('DELETE', 'me/preferences');
  },

  shell: async ({ home, server }, use) => use(await newSandbox(home, server)),

  visit: async ({ browser }, use) => {
    const contexts: BrowserContext[] = [];
    const crashes: string[] = [];
    await use(async (url) => {
      const context = await browser.newContext();
      contexts.push(context.on('weberror', (error) => crashes.push(String(error.error().stack))));
      const page = await context.newPage();
      await page.goto(url);
      return page;
    });
    for (const context of contexts) await context.close();
    expect(crashes).toEqual([]);
  },

  registry: async ({}, use) => {
    const registry = await new Registry().start();
    await use(registry);
    await registry.dispose();
  },

  relay: async ({ context, server }, use) => {
    const relay = await new Relay().listen(server.port);
    await use(relay);
    for (const page of context.pages()) await page.close();
    relay.close();
  },

  farShell: async ({ home, relay, server }, use) => {
    await home.goto(relay.url);
    await logIn(home);
    await use(await newSandbox(home, server));
  },
});

export { expect };
