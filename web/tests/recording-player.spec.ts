import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { Locator, Page } from '@playwright/test';
import type { Recording } from '../src/api/recordings';
import { choose, fill, pick, press, submit } from './support/controls';
import { expect, test } from './support/fixtures';
import { freePort, type Server } from './support/server';

type CastEvent = [seconds: number, code: string, data: string];

const HOUR_APART: CastEvent[] = [
  [0.2, 'o', '\x1b[?1000hfirst\r\n'],
  [10, 'm', '<b>chapter</b>'],
  [10, 'o', 'second\r\n'],
  [3600, 'r', '200x60'],
  [3600, 'o', `${'wide'.padStart(200, '.')}\r\nthird`],
];

const screenOf = (page: Page): Locator => page.locator('.xterm-rows');

function castOf(events: CastEvent[]): string {
  return [{ version: 2, width: 80, height: 24, title: 'demo' }, ...events]
    .map((line) => `${JSON.stringify(line)}\n`)
    .join('');
}

function imported(server: Server, events: CastEvent[]): Promise<Recording> {
  return server.call('POST', 'recordings/import', new Blob([castOf(events)]));
}

test.beforeEach(async ({ server }) => {
  for (const { id } of await server.list<Recording>('recordings')) await server.call('DELETE', `recordings/${id}`);
});

test('a cast is imported, renamed, exported and deleted', async ({ home: page, allowedErrors }) => {
  allowedErrors.push(/status of 4\d\d.*recordings\/(import|rec-\w+)$/);
  const importText = async (text: string): Promise<void> => {
    await page.getByLabel('File').setInputFiles({ name: 'a.cast', mimeType: 'text/plain', buffer: Buffer.from(text) });
    await press(page.getByRole('dialog'), 'Import');
  };
  await page.getByRole('link', { name: 'Recordings' }).click();
  await expect(page.getByText('No recordings yet')).toBeVisible();
  await press(page, 'Import');
  await importText(`${castOf(HOUR_APART.slice(0, 1))}oops\n`);
  await expect(page.getByRole('alert')).toContainText(/line 3/i);
  await importText(castOf(HOUR_APART));
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('demo');

  await choose(page, 'Actions on demo', 'Rename');
  await fill(page, { Name: '<i>talk' });
  await submit(page);
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('<i>talk');

  const contents = {
    'asciicast v2': /"version": ?2/,
    'asciicast v3': /"version": ?3/,
    'Plain text': /^first\nsecond\n/,
  };
  for (const [format, content] of Object.entries(contents)) {
    await choose(page, /^Actions on/, 'Download');
    await pick(page, 'Format', format);
    const [download] = await Promise.all([page.waitForEvent('download'), submit(page)]);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(content);
  }

  await choose(page, /^Actions on/, 'Delete');
  await submit(page);
  await expect(page.getByText('No recordings yet')).toBeVisible();
});

test('the player seeks, skips idle time, fits the window and gives its text', async ({
  context,
  home: page,
  server,
}) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  const { id } = await imported(server, HOUR_APART);
  const [screen, clock] = [screenOf(page), page.getByRole('timer')];
  const clipboard = (): Promise<string> => page.evaluate(() => navigator.clipboard.readText());
  await page.goto(`${server.url}recordings/${id}?t=5`);
  await expect(screen).toHaveText('first');
  await expect(clock).toHaveText('0:05 / 1:00:00');

  // The recorded program has asked for the mouse.
  await page.locator('.xterm-screen').dblclick({ position: { x: 12, y: 8 } });
  await page.keyboard.press('Control+c');
  await expect.poll(clipboard).toBe('first');

  await page.keyboard.press('ArrowRight');
  await expect(screen).toHaveText('firstsecond');
  await expect(page.getByRole('list', { name: 'Activity' })).toHaveText('0:10 <b>chapter</b>');
  await press(page, 'Copy the selection or the screen');
  await expect.poll(clipboard).toBe('first\nsecond');
  await choose(page, 'Actions on demo', 'Copy the address of this moment');
  await expect.poll(clipboard).toBe(`${server.url}recordings/${id}?t=10`);

  await page.locator('.xterm-screen').click();
  await page.keyboard.press('Home');
  await expect(screen).toHaveText('');
  await page.keyboard.press('+');
  await expect(page.getByLabel('Speed')).toHaveValue('1.5');
  await page.keyboard.press('Space');
  await expect(page.getByRole('button', { name: 'Play again' })).toBeVisible();
  await expect(screen).toContainText('widethird');
  await expect(page.locator('.xterm-screen')).toBeInViewport({ ratio: 1 });

  await press(page, 'Skip idle time');
  await pick(page, 'Speed', '16×');
  await press(page, 'Play again');
  await expect(clock).toHaveText(/^0:[3-5]\d/);
  await expect(screen).toHaveText('firstsecond');
});

test('a seek in a long recording fetches one part, and playing goes on through the next', async ({
  home: page,
  server,
}) => {
  const filler = `${'x'.repeat(79)}\r\n`.repeat(250);
  const events = Array.from({ length: 400 }, (_, at): CastEvent => [at / 10, 'o', `${filler}step ${at}.\r\n`]);
  const { id } = await imported(server, events);
  await page.goto(`${server.url}recordings/${id}?t=0`);
  await expect(screenOf(page)).toContainText('step 0.');

  const parts: string[] = [];
  page.on('request', (request) => request.url().includes('/part') && parts.push(new URL(request.url()).search));
  await page.getByRole('slider').fill('20050');
  await expect(screenOf(page)).toContainText('step 200.');
  expect(parts).toEqual(['?at_ms=20050']);

  await pick(page, 'Speed', '16×');
  await press(page, 'Play');
  await expect(screenOf(page)).toContainText('step 399.');
  expect(parts.slice(1).filter((part) => !part.startsWith('?from='))).toEqual([]);
  expect(parts.length).toBeGreaterThan(1);
});

test('a link plays without an account and in a frame, until it ends', async ({ home: page, server, visit }) => {
  await imported(server, HOUR_APART);
  await page.getByRole('link', { name: 'Recordings' }).click();
  await choose(page, 'Actions on demo', 'Link and embed');
  await press(page, 'Make a link');
  const link = await page.getByRole('textbox', { name: 'Link' }).inputValue();
  const html = await page.getByRole('textbox', { name: 'HTML to embed' }).inputValue();
  await press(page, 'Done');
  await expect(page.getByText('Has a link', { exact: true })).toBeVisible();

  const stranger = await visit(link);
  await expect(screenOf(stranger)).toContainText('third');
  await expect(stranger).toHaveTitle('demo · Berth');

  const port = await freePort();
  const blog = createServer((_, reply) => reply.setHeader('Content-Type', 'text/html').end(html));
  blog.listen(port, '127.0.0.1').unref();
  const frame = (await visit(`http://localhost:${port}/`)).frameLocator('iframe');
  await frame.getByRole('button', { name: 'Play it' }).click();
  await expect(frame.locator('.xterm-rows')).toContainText('third');
  blog.close();

  const requireAccount = async (isRequired: boolean): Promise<void> => {
    await page.goto(`${server.url}admin/organization`);
    await page.getByLabel('Require an account').setChecked(isRequired);
    await press(page, 'Save changes');
    await expect(page.getByText('Organization saved.')).toBeVisible();
    await stranger.reload();
  };
  await requireAccount(true);
  await expect(stranger.getByText('This did not load')).toBeVisible();
  await requireAccount(false);
  await expect(screenOf(stranger)).toContainText('first');

  await page.getByRole('link', { name: 'Recordings' }).click();
  await choose(page, 'Actions on demo', 'Link and embed');
  await press(page, 'End the link');
  await expect(page.getByText('Has a link', { exact: true })).toBeHidden();
  await stranger.reload();
  await expect(stranger.getByText('This did not load')).toBeVisible();
});
