import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { EmbedKey, Machine, Share, Terminal } from '../src/api/types';
import { fill, press, setAmount, takeSecret } from './support/controls';
import { expect, LINK_ERRORS } from './support/fixtures';
import { startNginx } from './support/nginx';
import { freePort, type Server } from './support/server';
import { Embedded, machinesOf, newToken, test } from './support/site';

const TUTORIAL = join(import.meta.dirname, '../../examples/tutorial');
const HOSTILE = `<style>
  * { color: red !important; font: italic 40px/3 serif !important; letter-spacing: 9px !important; direction: rtl;
      --surface: red !important; --control: 99px !important; text-transform: uppercase !important }
  #box *, .xterm, span, footer { display: none !important; padding: 50px !important }
</style>`;

const scriptOf = (server: Server): string => `${server.url}embed/berth.js`;
const embed = (id: string, options: object): string =>
  `<div id="${id}"></div><script>var ${id} = Berth.embed('#${id}', ${JSON.stringify(options)})</script>`;

function newKey(server: Server, origin: string, terms = {}): Promise<EmbedKey> {
  return server.call('POST', 'embed-keys', { name: crypto.randomUUID(), origins: [origin], ...terms });
}

async function newShare(server: Server, request: object): Promise<Share> {
  const machine = await server.call<Machine>('POST', 'machines', {});
  const terminal = await server.call<Terminal>('POST', `machines/${machine.id}/terminals`, {});
  return server.call('POST', `terminals/${terminal.id}/shares`, request);
}

test('the script is one file of under 150 KB compressed', async ({ server }) => {
  const script = await (await fetch(scriptOf(server))).text();
  expect(script).toContain('berth-terminal');
  expect(gzipSync(script).length).toBeLessThan(150_000);
});

test('the browser of these tests blocks third-party cookies', async ({ page, server, site }) => {
  const framed = site.origin.replace('localhost', 'other.localhost');
  const setCookie = `document.cookie = 'kept=yes; SameSite=None; Secure'; document.cookie`;
  await page.goto(framed);
  expect(await page.evaluate(setCookie)).toBe('kept=yes');
  await page.goto(site.publish(scriptOf(server), `<iframe src="${framed}"></iframe>`));
  expect(await page.frames()[1]?.evaluate(setCookie)).toBe('');
});

test('by share code: a page’s styles and shortcuts stay out, and a reload is no new use', async ({
  context,
  page,
  server,
  site,
}) => {
  const share = await newShare(server, { role: 'writer', max_uses: 1 });
  const listener = `<script>var keys = 0; addEventListener('keydown', () => keys++)</script>`;
  const outside = '<p id="outside" class="row xterm" style="display: block !important">text</p>';
  await page.goto(
    site.publish(scriptOf(server), HOSTILE + listener + outside + embed('box', { share: share.code, theme: 'dark' })),
  );
  const widget = await new Embedded(page, '#box').prompted();
  await widget.enter('echo shared-$((6 * 7))');
  await expect(widget.row('shared-42')).toBeVisible();

  await page.keyboard.press('Control+Shift+F');
  await page.keyboard.insertText('shared-42');
  await expect(widget.root.getByRole('search')).toContainText('1 of 1');
  await page.keyboard.press('Escape');
  await page.keyboard.press('Control+Shift+H');
  await expect(widget.root.locator('.end')).toBeFocused();

  const looks = {
    'font-size': '14px',
    'font-style': 'normal',
    color: 'rgb(217, 222, 229)',
    direction: 'ltr',
    'text-transform': 'none',
  };
  for (const [property, value] of Object.entries(looks)) await expect(widget.screen).toHaveCSS(property, value);
  await expect(widget.root.locator('footer')).toHaveCSS('height', '30px');
  await expect(widget.root.locator('footer')).toHaveCSS('background-color', 'rgb(20, 23, 27)');
  expect(await widget.root.boundingBox()).toMatchObject({ width: 1184, height: 360 });
  await expect(page.locator('#outside')).toHaveCSS('position', 'static');
  expect(await page.evaluate('[keys, document.styleSheets.length, document.adoptedStyleSheets.length]')).toEqual([
    0, 1, 0,
  ]);

  await page.reload();
  await expect(widget.row('shared-42')).toBeVisible();
  expect(await context.cookies()).toEqual([]);
  await server.call('DELETE', `shares/${share.id}`);
  await widget.expectState('ended');
});

test('by share code: a viewer waits to be let in and only watches; a wrong code is refused', async ({
  allowedErrors,
  page,
  server,
  site,
}) => {
  allowedErrors.push(/status of 404/);
  const share = await newShare(server, { role: 'viewer', needs_approval: true });
  await page.goto(
    site.publish(
      scriptOf(server),
      embed('box', { share: share.code, name: 'Reader' }) + embed('wrong', { share: 'nonsense' }),
    ),
  );
  await expect(page.locator('#wrong').getByRole('alert')).toContainText('There is no share with this code');
  await expect(page.getByText('Waiting to be let in')).toBeVisible();
  const [attendee] = await server.list<{ id: string; name: string }>(`shares/${share.id}/attendees`);
  expect(attendee?.name).toBe('Reader');
  await server.call('PATCH', `attendees/${attendee?.id}`, { state: 'admitted' });
  const widget = await new Embedded(page, '#box').prompted();
  await widget.enter('true');
  await expect(widget.root).toContainText('You can only watch this terminal');
});

test('the script finds a server under a path prefix', async ({ page, site, startServer }) => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/t/`;
  const server = await startServer({ args: ['--public-url', url, '--trusted-proxy', '127.0.0.1'], prefix: '/t/' });
  const stop = await startNginx(port, server.port);
  try {
    await page.goto(site.publish(`${url}embed/berth.js`, embed('box', { token: await newToken(server) })));
    await new Embedded(page, '#box').prompted();
    await page.close();
  } finally {
    await stop();
  }
});

test('by token: two on a page, a sandbox that lasts until destroy, and a machine that stays', async ({
  page,
  server,
  site,
}) => {
  const token = await newToken(server);
  const addresses: string[] = [];
  page
    .on('websocket', (socket) => addresses.push(socket.url()))
    .on('request', (request) => addresses.push(request.url()));
  const lasting = await server.call<Machine>('POST', 'machines', { name: 'lasting' });
  await page.goto(
    site.publish(
      scriptOf(server),
      embed('made', { token, image: 'host', ttlSeconds: 600 }) + embed('given', { token, machine: 'lasting' }),
    ),
  );
  const [made, given] = [await new Embedded(page, '#made').prompted(), await new Embedded(page, '#given').prompted()];
  await given.enter('echo in-$(hostname)');
  await expect(given.row('in-lasting')).toBeVisible();
  await expect(made.screen).not.toContainText('lasting');
  await expect(made.root).toContainText(/Ends in (9|10) minutes/);

  await made.enter('echo kept > note; seq 900; exit 3');
  await expect(made.root).toContainText('Exited with code 3');
  await press(made.root, 'Start again');
  await (await made.prompted()).enter('seq 900; cat note');
  await expect(made.row('kept')).toBeVisible();
  await page.reload();
  await expect(made.row('kept')).toBeVisible();
  // The first screen brings 200 lines. The rest takes a request of its own.
  await expect.poll(() => page.evaluate('made.viewer.emulator.xterm.buffer.active.length')).toBeGreaterThan(900);
  expect(await machinesOf(server)).toHaveLength(2);
  expect((await page.evaluate('JSON.stringify(sessionStorage)')) + addresses.join()).not.toContain(token);

  await given.prompted();
  await page.evaluate('Promise.all([made.destroy(), given.destroy()])');
  await expect(page.locator('berth-frame')).toHaveCount(0);
  expect(await machinesOf(server)).toMatchObject([{ id: lasting.id }]);
  await expect
    .poll(async () =>
      (await server.list<Terminal>(`machines/lasting/terminals`)).filter(({ state }) => state === 'running'),
    )
    .toEqual([]);

  // It is destroyed while its sandbox is being made.
  await page.route('**/api/v1/machines', async (route) => {
    await page.evaluate('void (window.gone = brief.destroy())');
    await route.continue();
  });
  const created = page.waitForResponse((response) => response.status() === 201);
  await page.evaluate(`void (window.brief = Berth.embed('#made', { token: '${token}' }))`);
  await created;
  await page.evaluate('gone');
  expect(await machinesOf(server)).toHaveLength(1);
});

test('by token: a dropped link comes back, and a revoked token ends it', async ({
  allowedErrors,
  page,
  relay,
  server,
  site,
}) => {
  allowedErrors.push(LINK_ERRORS, /status of 401/);
  const { id, token } = await server.call<{ id: string; token: string }>('POST', 'tokens', { name: 'brief' });
  await page.goto(site.publish(scriptOf(server), embed('box', { token, baseUrl: relay.url })));
  const widget = await new Embedded(page, '#box').prompted();
  relay.refusing = true;
  relay.cut();
  await widget.expectState('reconnecting');
  await widget.enter('echo back-$((6 * 7))');
  relay.refusing = false;
  await expect(widget.row('back-42')).toBeVisible();
  await server.call('DELETE', `tokens/${id}`);
  await widget.expectState('refused');
});

test('wrong options are errors that say what to give', async ({ page, server, site }) => {
  await page.goto(site.publish(scriptOf(server), '<div id="box"></div>'));
  const calls = {
    "'#nowhere', { key: 'k' }": 'there is no element #nowhere',
    "'#box', {}": 'give one of key, share and token',
    "'#box', { key: 'k', token: 't' }": 'give one of key, share and token',
    "'#box', { key: 'k', image: 'debian' }": 'need a token',
    "'#box', { key: 'k', theme: 'pink' }": 'the theme is auto, light, dark',
  };
  for (const [call, error] of Object.entries(calls))
    await expect(page.evaluate(`Berth.embed(${call})`)).rejects.toThrow(error);
  await expect(page.locator('berth-frame')).toHaveCount(0);
});

test('by embed key: it starts on a click, keeps visitors apart, and returns after a reload', async ({
  page,
  server,
  site,
  visit,
}) => {
  const { key } = await newKey(server, site.origin, { max_sandboxes: 2, max_per_address: 2 });
  const url = site.publish(scriptOf(server), embed('box', { key }));
  await page.goto(url);
  const first = new Embedded(page, '#box');
  await first.expectState('idle');
  expect(await machinesOf(server)).toEqual([]);
  await press(page, 'Start the terminal');
  await page.keyboard.type('echo mine > note; cat note\n');
  await expect(first.row('mine')).toBeVisible();

  const eager = site.publish(scriptOf(server), embed('box', { key, autoStart: true }));
  const second = await new Embedded(await visit(eager), '#box').prompted();
  await second.enter('test -e note || echo apart');
  await expect(second.row('apart')).toBeVisible();
  await page.reload();
  await expect(first.row('mine')).toBeVisible();
  expect(await machinesOf(server)).toHaveLength(2);

  const third = new Embedded(await visit(eager), '#box');
  await third.expectState('refused');
  // Starting again frees the old sandbox, although the key is at its limit.
  await first.enter('exit');
  await press(page, 'Start again');
  await (await first.prompted()).enter('test -e note || echo fresh');
  await expect(first.row('fresh')).toBeVisible();
  await page.evaluate('box.destroy()');
  await press(third.root, 'Try again');
  await third.prompted();
});

test('by embed key: a sandbox ends with its lifetime, and a reload then starts none', async ({
  allowedErrors,
  page,
  server,
  site,
}) => {
  allowedErrors.push(/status of 4(01|04|10)/, LINK_ERRORS);
  const { key } = await newKey(server, site.origin, { ttl_seconds: 3 });
  await page.goto(site.publish(scriptOf(server), embed('box', { key })));
  await press(page, 'Start the terminal');
  await expect(page.getByText('The sandbox’s time is up')).toBeVisible();
  await Promise.all([page.waitForResponse(/attendance/), page.reload()]);
  await new Embedded(page, '#box').expectState('idle');
  expect(await machinesOf(server)).toEqual([]);
  await press(page, 'Start the terminal');
  await expect.poll(() => machinesOf(server)).toHaveLength(1);
});

test('by embed key: another origin is refused, with the reason', async ({ allowedErrors, page, server, site }) => {
  allowedErrors.push(/status of 403/);
  const { key } = await newKey(server, 'https://docs.example.com');
  await page.goto(site.publish(scriptOf(server), embed('box', { key, autoStart: true })));
  await expect(page.getByRole('alert')).toContainText(`not for pages of "${site.origin}"`);
  expect(await machinesOf(server)).toEqual([]);
});

test('the web component: Run buttons, attributes, events and removal', async ({ page, server, site }) => {
  const { key } = await newKey(server, site.origin, { max_per_address: 2 });
  // Typed key by key, the tab would complete and `read` would swallow the line after it.
  const block =
    'read -t 0.2 swallowed\nfor n in 1 2; do\n\techo "line-$n$swallowed"\ndone<span hidden>; echo unseen</span>\n';
  const body = `<script>var states = []; addEventListener('berth-state', ({ detail }) => states.push(detail.state))</script>
    <berth-terminal id="one" embed-key="${key}" run-buttons="pre code" theme="light" style="height: 250px"></berth-terminal>
    <berth-terminal id="two" embed-key="${key}" show-status="false"></berth-terminal>
    <pre><code>${block}</code></pre><pre><code>echo second-block</code></pre>`;
  await page.goto(site.publish(scriptOf(server), body));
  const [one, two] = [new Embedded(page, '#one'), new Embedded(page, '#two')];
  await page.getByRole('button', { name: 'Run' }).first().click();
  for (const text of ['line-1', 'line-2']) await expect(one.row(text)).toBeVisible();
  await page.getByRole('button', { name: 'Run' }).last().click();
  await expect(one.row('second-block')).toBeVisible();
  await expect(one.screen).not.toContainText('unseen');
  expect(await page.evaluate('states')).toEqual(['starting', 'live']);
  expect(await one.root.boundingBox()).toMatchObject({ height: 250 });
  await two.expectState('idle');
  await expect(two.root.locator('footer')).toHaveCount(0);

  await page.evaluate(`one.setAttribute('theme', 'Nord'); document.body.append(one); two.terminal.run('echo other')`);
  await expect(one.root).toHaveCSS('background-color', 'rgb(46, 52, 64)');
  await expect(two.row('other')).toBeVisible();
  await expect(one.row('second-block')).toBeVisible();
  expect(await machinesOf(server)).toHaveLength(2);
  await page.evaluate('one.remove()');
  await expect(page.getByRole('button', { name: 'Run' })).toHaveCount(0);
  await expect.poll(() => machinesOf(server)).toHaveLength(1);
});

test('the tutorial example runs, with a key from the settings page', async ({ home, server, site, visit }) => {
  await home.goto(`${server.url}account/embed-keys`);
  await press(home, 'New embed key');
  await fill(home, { Name: 'Tutorial', Origins: site.origin });
  await setAmount(home, 'Lifetime of a sandbox', 5, 'minutes');
  await press(home, 'Create');
  const html = await home.getByRole('figure', { name: 'HTML to embed' }).locator('pre').innerText();
  const key = await takeSecret(home, 'Key');
  site.files.set('/pasted', html);
  await new Embedded(await visit(`${site.origin}/pasted`), 'berth-terminal').expectState('idle');

  const read = (name: string): string => readFileSync(join(TUTORIAL, name), 'utf8');
  site.files.set('/style.css', read('style.css'));
  site.files.set('/', read('index.html').replace('http://127.0.0.1:7600/', server.url).replace('YOUR_EMBED_KEY', key));
  const reader = await visit(site.origin);
  const widget = new Embedded(reader, 'berth-terminal');
  const buttons = reader.getByRole('button', { name: 'Run' });
  await expect(buttons).toHaveCount(3);
  for (const button of await buttons.all()) await button.click();
  for (const text of ['11 words.txt', '3 the', '2 tide']) await expect(widget.row(text)).toBeVisible();
  await expect(widget.root).toContainText(/Ends in [45] minutes/);

  await expect(home.getByRole('row', { name: /Tutorial/ })).toContainText('1 of');
  await press(home, 'Delete Tutorial');
  await press(home.getByRole('dialog'), 'Delete');
  await widget.expectState('ended');
  await expect(home.getByRole('row', { name: /Tutorial/ })).toHaveCount(0);
});
