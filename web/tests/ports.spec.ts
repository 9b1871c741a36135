import type { Locator, Page } from '@playwright/test';
import type { Preview } from '../src/api/types';
import { choose, pick, press, pressForTab, setAmount, takeSecret } from './support/controls';
import { expect, logIn, test } from './support/fixtures';
import { packageArchive } from './support/packages';
import type { Shell } from './support/shell';

const rowOf = (page: Page, port: number): Locator => page.getByRole('listitem', { name: `Port ${port}` });

/** Serves a page on port 8000, and gives the address of its preview. */
async function serve(shell: Shell, baseUrl: string): Promise<string> {
  await shell.exec('mkdir /tmp/site; cd /tmp/site; echo "<h1>Hello</h1>" > index.html; touch favicon.ico');
  await shell.enter('busybox httpd -f -p 127.0.0.1:8000 -h /tmp/site');
  await expect(shell.page.getByText('busybox listens on port 8000.')).toBeVisible();
  return `http://8000-${shell.machineId}.localhost:${new URL(baseUrl).port}/`;
}

test('a Vite dev server appears, opens and reloads hot', async ({ page, server, shell }) => {
  const modules = `machines/${shell.machineId}/files/archive?path=/tmp/app/node_modules`;
  expect((await server.request('PUT', modules, packageArchive('vite'))).ok).toBe(true);
  const write = (text: string): Promise<string> =>
    shell.exec(`echo 'document.body.textContent = "${text}"; import.meta.hot.accept()' > /tmp/app/main.js`);
  await write('first');
  await shell.exec(
    `cd /tmp/app; echo '<script type="module" src="/main.js"></script>' > index.html; touch favicon.ico`,
  );
  await press(page, 'Ports');
  await expect(page.getByText('Nothing listens')).toBeVisible();
  await shell.enter('cd /tmp/app; node node_modules/vite/bin/vite.js');

  const tab = await pressForTab(page, rowOf(page, 5173), 'Open');
  await expect(tab.locator('body')).toHaveText('first');
  expect(new URL(tab.url()).hostname).toBe(`5173-${shell.machineId}.localhost`);
  expect(await tab.evaluate(() => [window.opener, document.cookie])).toEqual([null, '']);
  await tab.evaluate(() => (document.title = 'not reloaded'));
  await write('second');
  await expect(tab.locator('body')).toHaveText('second');
  await expect(tab).toHaveTitle('not reloaded');
  await tab.close();

  await page.keyboard.press('Control+c');
  await expect(page.getByText('Nothing listens')).toBeVisible();
});

test('a port is shared with more and more people, and closed again', async ({ page, server, shell, visit }) => {
  const url = await serve(shell, server.url);
  await press(page, 'Ports');
  const share = async (audience: string): Promise<void> => {
    await choose(page, 'Actions on port 8000', 'Share');
    await pick(page, 'Who may see it', audience);
    await setAmount(page, 'Expires in', 2, 'hours');
    await page.getByRole('dialog').locator('[type=submit]').click();
    await expect(rowOf(page, 8000)).toContainText(new RegExp(`${audience}\\s+ends in 2 hours`));
  };

  const member = await visit(`${url}index.html?a=1&b=2`);
  await logIn(member, await server.addMember('previewer'));
  await expect(member.getByRole('alert')).toContainText('not shared with you');
  await share('The organization');
  await press(member, 'Try again');
  await expect(member.getByRole('heading')).toHaveText('Hello');
  await expect(member).toHaveURL(`${url}index.html?a=1&b=2`);

  await share('Anyone with the link');
  const linked = await visit(await takeSecret(page, 'Link'));
  await expect(linked.getByRole('heading')).toHaveText('Hello');
  const stranger = await visit(url);
  await expect(stranger.getByRole('heading')).toHaveText('Log in to Berth');

  await share('Everyone');
  await stranger.goto(url);
  await expect(stranger.getByRole('heading')).toHaveText('Hello');

  await page.keyboard.press('Control+c');
  await choose(page, 'Actions on port 8000', 'Make private');
  await expect.poll(() => server.list<Preview>(`machines/${shell.machineId}/previews`)).toEqual([]);
  for (const visitor of [linked, stranger]) {
    await visitor.goto(`${url}?again`);
    await expect(visitor.getByRole('heading')).toHaveText('Log in to Berth');
  }
  await press(page, 'Details');
  await expect(page.getByRole('button', { name: /Preview opened\s+port 8000 · everyone/ })).toBeVisible();
});

test('a browser that loses the preview’s cookie is told so, and does not loop', async ({ page, server, shell }) => {
  const url = await serve(shell, server.url);
  let tickets = 0;
  // Without its entrance, the preview sets no cookie.
  await page.route('**/tickets', (route) => route.fulfill({ json: { url: `${url}?round=${++tickets}` } }));
  await page.goto(url);
  await expect(page.getByRole('alert')).toContainText('does not keep the preview’s cookie');
  expect(tickets).toBe(4);
  await page.unroute('**/tickets');
  await press(page, 'Try again');
  await expect(page.getByRole('heading')).toHaveText('Hello');
});
