import type { Page } from '@playwright/test';
import type { Machine, Share, Terminal } from '../src/api/types';
import { expect, LINK_ERRORS } from './support/fixtures';
import type { Server } from './support/server';
import { Embedded, machinesOf, newToken, test, type Site } from './support/site';

/** The page keeps the instance in `term`, and what each callback got in `seen`. */
async function open(page: Page, site: Site, server: Server, options: object): Promise<Embedded> {
  const body = `<div id="box" style="width: 800px; height: 400px"></div><script>
    var seen = { ready: [], states: [], errors: [], data: '', sizes: [], reasons: [] };
    var term = Rexec.embed(box, { ...${JSON.stringify(options)},
      onReady: (given) => seen.ready.push(given === term),
      onStateChange: (state) => seen.states.push(state),
      onError: (error) => seen.errors.push(error),
      onData: (text) => (seen.data += text),
      onResize: (cols, rows) => seen.sizes.push({ cols, rows }),
      onDisconnect: (reason) => seen.reasons.push(reason),
    });
  </script>`;
  await page.goto(site.publish(`${server.url}embed/rexec.min.js`, body));
  return new Embedded(page, '#box');
}

async function inContainer(server: Server): Promise<{ token: string; container: string }> {
  return { token: await newToken(server), container: (await server.call<Machine>('POST', 'machines', {})).id };
}

test.use({ permissions: ['clipboard-read', 'clipboard-write'] });

test('Rexec.embed makes a container, and has every method', async ({ page, server, site }) => {
  const token = await newToken(server);
  const created = page.waitForRequest((request) => request.url().endsWith('/api/containers'));
  const widget = await open(page, site, server, {
    token,
    image: 'host',
    role: 'barebone',
    initialCommand: String.raw`printf 'first-\303\251\n'`,
  });
  const read = (code: string): ReturnType<typeof expect.poll> => expect.poll(() => page.evaluate(code));
  expect((await created).postDataJSON()).toEqual({ image: 'host', role: 'barebone' });
  await expect(widget.row('first-é')).toBeVisible();
  await read('seen.data').toContain('first-é');
  await read('[term.state, seen.states, seen.ready]').toEqual(['connected', ['connecting', 'connected'], [true]]);
  expect(await machinesOf(server)).toMatchObject([{ expires_at: expect.any(String) }]);

  await page.evaluate(`term.write('echo wri'); term.writeln('tten')`);
  await expect(widget.row('written')).toBeVisible();
  await page.evaluate('term.focus()');
  await expect(widget.root.locator('textarea')).toBeFocused();
  await page.evaluate('term.blur()');
  await expect(widget.root.locator('textarea')).not.toBeFocused();

  expect(await page.evaluate('term.copySelection()')).toBe(false);
  expect(await page.evaluate('term.selectAll(), term.copySelection()')).toBe(true);
  await read('navigator.clipboard.readText()').toContain('\nwritten');
  await page.evaluate(
    `navigator.clipboard.writeText('echo pasted').then(() => term.paste()).then(() => term.writeln(''))`,
  );
  await expect(widget.row('pasted')).toBeVisible();
  await page.evaluate('term.clear()');
  await expect(widget.row('pasted')).toHaveCount(0);

  await page.evaluate(`term.writeln('seq 100')`);
  await expect(widget.row('100')).toBeVisible();
  await widget.root.locator('.xterm-screen').click();
  await page.keyboard.press('Shift+PageUp');
  await expect(widget.row('100')).toHaveCount(0);
  await page.evaluate('term.scrollToBottom()');
  await expect(widget.row('100')).toBeVisible();

  await page.evaluate(`term.setTheme('light')`);
  await expect(widget.root).toHaveCSS('background-color', 'rgb(255, 255, 255)');
  const before = await page.evaluate<{ cols: number }>('term.getDimensions()');
  await page.evaluate('term.setFontSize(20)');
  await read('term.getDimensions().cols').toBeLessThan(before.cols);
  const size = await page.evaluate<{ cols: number; rows: number }>('term.getDimensions()');
  await read('seen.sizes.at(-1)').toEqual(size);

  await page.evaluate(`var heard = { kept: '', stopped: '', off: '' }, listener = (text) => (heard.off += text);
    term.on('data', (text) => (heard.kept += text));
    term.on('data', (text) => (heard.stopped += text))();
    term.on('data', listener); term.off('data', listener);
    term.writeln('mark=same; stty size')`);
  await read('heard').toEqual({ kept: expect.stringContaining(`${size.rows} ${size.cols}`), stopped: '', off: '' });

  await page.evaluate('term.disconnect()');
  await read('[term.state, seen.reasons]').toEqual(['disconnected', ['Disconnected']]);
  await page.evaluate(`term.reconnect().then(() => term.writeln('echo $mark-shell'))`);
  await expect(widget.row('same-shell')).toBeVisible();
  await read('seen.states.slice(2)').toEqual(['disconnected', 'connecting', 'connected']);

  // Once while it is connected, and once while it connects.
  await page.evaluate(`term.reconnect(); term.reconnect().then(() => term.writeln('echo $mark-again'))`);
  await expect(widget.row('same-again')).toBeVisible();

  await page.evaluate('term.destroy()');
  await expect(widget.root).toHaveCount(0);
  await expect.poll(() => machinesOf(server)).toEqual([]);
});

test('Rexec.embed heeds every option of looks and behaviour', async ({ allowedErrors, page, relay, server, site }) => {
  allowedErrors.push(LINK_ERRORS);
  const widget = await open(page, site, server, {
    ...(await inContainer(server)),
    baseUrl: relay.url.slice(0, -1),
    theme: { background: 'navy', foreground: '#fe0' },
    fontSize: 16,
    fontFamily: 'Courier, monospace',
    cursorStyle: 'bar',
    cursorBlink: false,
    scrollback: 5,
    showStatus: false,
    allowCopy: false,
    allowPaste: false,
    fitToContainer: false,
    autoReconnect: false,
    className: 'one two',
  });
  await (await widget.prompted()).enter('seq 100');
  await expect(widget.row('100')).toBeVisible();
  await expect(page.locator('#box')).toHaveClass('rexec-embed one two');
  await expect(widget.root).toHaveCSS('background-color', 'rgb(0, 0, 128)');
  await expect(widget.screen).toHaveCSS('color', 'rgb(255, 238, 0)');
  await expect(widget.screen).toHaveCSS('font-size', '16px');
  await expect(widget.screen).toHaveCSS('font-family', 'Courier, monospace');
  await expect(widget.screen.locator('.xterm-cursor-bar:not(.xterm-cursor-blink)')).toBeVisible();
  await expect(widget.root.locator('footer')).toHaveCount(0);
  const { cols, rows } = await page.evaluate<{ cols: number; rows: number }>('term.getDimensions()');
  for (let pages = 0; pages < 3; pages++) await page.keyboard.press('Shift+PageUp');
  await expect(widget.screen.locator('> div').first()).toHaveText(String(102 - rows - 5));

  await page.evaluate(`navigator.clipboard.writeText('untouched')`);
  expect(await page.evaluate('term.selectAll(), term.copySelection()')).toBe(false);
  await page.keyboard.press('Control+Shift+C');
  await page.evaluate(`document.execCommand('copy')`);
  expect(await page.evaluate('navigator.clipboard.readText()')).toBe('untouched');
  await page.evaluate(`box.style.width = '400px'; term.paste()`);
  await page.keyboard.press('Control+Shift+V');
  await page.evaluate(`term.writeln('sleep 0.3; stty size')`);
  await expect(widget.row(`${rows} ${cols}`)).toBeVisible();
  await page.evaluate('term.fit()');
  await expect.poll(() => page.evaluate('term.getDimensions().cols')).toBeLessThan(cols);

  relay.cut();
  await expect.poll(() => page.evaluate('seen.states')).toEqual(['connecting', 'connected', 'disconnected']);
  await page.evaluate('term.destroy()');
  expect(await machinesOf(server)).toHaveLength(1);
});

test('Rexec.embed joins by shareCode, reconnects and fits by itself, and reports errors', async ({
  allowedErrors,
  page,
  relay,
  server,
  site,
}) => {
  allowedErrors.push(LINK_ERRORS, /status of 40[14]/);
  const { container } = await inContainer(server);
  const terminal = await server.call<Terminal>('POST', `machines/${container}/terminals`, {});
  const { code } = await server.call<Share>('POST', `terminals/${terminal.id}/shares`, { role: 'writer' });
  const widget = await (await open(page, site, server, { shareCode: code, baseUrl: relay.url })).prompted();
  await expect(widget.root).toHaveCSS('background-color', 'rgb(13, 15, 18)');
  await page.evaluate(`term.focus(); box.style.width = '400px'`);
  await expect(widget.screen.locator('.xterm-cursor-block.xterm-cursor-blink')).toBeAttached();
  await expect.poll(() => page.evaluate('term.getDimensions().cols')).toBeLessThan(50);
  relay.cut();
  await expect
    .poll(() => page.evaluate('seen.states'))
    .toEqual(['connecting', 'connected', 'reconnecting', 'connected']);

  await open(page, site, server, { token: 'wrong', image: 'host' });
  await expect
    .poll(() => page.evaluate('[term.state, seen.errors]'))
    .toEqual([
      'error',
      [{ code: 'CONNECT_ERROR', message: expect.stringMatching(/unauthorized|credential/), recoverable: false }],
    ]);
});
