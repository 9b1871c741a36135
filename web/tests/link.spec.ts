import type { Page } from '@playwright/test';
import { expect, LINK_ERRORS, test } from './support/fixtures';

test.beforeEach(({ allowedErrors }) => void allowedErrors.push(LINK_ERRORS));

/** The text messages of one type that the page's later sockets receive. */
function collect(page: Page, type: string): string[] {
  const found: string[] = [];
  page.on('websocket', (socket) =>
    socket.on('framereceived', ({ payload }) => {
      if (typeof payload === 'string' && JSON.parse(payload).type === type) found.push(payload);
    }),
  );
  return found;
}

test('a cut link loses and doubles neither keys nor output', async ({ page, relay, farShell: shell }) => {
  await shell.run('stty raw', 'tee /tmp/received > /dev/null');
  const snapshots = collect(page, 'snapshot');
  // These keys arrive, but their echo and acknowledgement do not.
  relay.swallow('toBrowser');
  await page.keyboard.type('one,');
  await expect.poll(() => shell.received()).toBe('one,');
  // These never arrive.
  relay.swallow('toBrowser', 'toServer');
  await page.keyboard.type('two,');
  relay.cut();
  await page.keyboard.type('three.');

  await expect(shell.row(/^\s*one,two,three\.\s*$/)).toBeVisible();
  await expect.poll(() => shell.received()).toBe('one,two,three.');
  expect(snapshots).toEqual([]);
});

test('a link that dies in silence is noticed and resumed', async ({ page, relay, server, farShell: shell }) => {
  const [terminal] = await shell.terminals();
  await server.call('PATCH', `terminals/${terminal?.id}`, { ends_with_viewer: true });
  relay.swallow('toBrowser');
  await shell.enter('echo revived-$((6 * 7))');
  await expect(shell.row('revived-42')).toHaveCount(1);
  await server.call('PATCH', `terminals/${terminal?.id}`, { name: 'renamed' });
  await expect(page.getByRole('button', { name: 'renamed', exact: true })).toBeVisible();
  await shell.run('true');
});

test('a flood is paced by what is drawn, so Ctrl-C has little to wait for', async ({
  page,
  relay,
  farShell: shell,
}) => {
  const gaps = collect(page, 'gap');
  let [received, acknowledged, mostUndrawn] = [0, 0, 0];
  page.on('websocket', (socket) => {
    socket.on('framesent', ({ payload }) => {
      if (typeof payload === 'string') acknowledged = JSON.parse(payload).bytes ?? acknowledged;
    });
    socket.on('framereceived', ({ payload }) => {
      if (typeof payload !== 'string') received += payload.length;
      mostUndrawn = Math.max(mostUndrawn, received - acknowledged);
    });
  });
  await page.reload();
  await shell.ready();
  relay.bytesPerSecond = 1e6;
  await shell.enter('yes flooding the link');
  await expect.poll(() => received).toBeGreaterThan(2e6);
  await page.keyboard.press('Control+C');
  await shell.run('true');
  expect(mostUndrawn).toBeLessThan(1 << 20);
  expect(gaps).toEqual([]);
});

test.describe('at 200 ms', () => {
  test.beforeEach(async ({ page, relay, farShell: shell }) => {
    relay.delayMs = 200;
    await page.reload();
    await shell.ready();
    await expect(page.getByTitle('Round trip to the machine')).toHaveText(/\d{3} ms/);
  });

  test('echo is predicted over the screen, then replaced by the real one', async ({ page, relay, farShell: shell }) => {
    const predicted = page.locator('.predicted-echo');
    await page.keyboard.type('e');
    await expect(shell.row(/^\$\se\s*$/)).toBeVisible();
    const release = relay.hold();
    await page.keyboard.type('cho hix');
    await page.keyboard.press('Backspace');
    await expect(predicted).toHaveText('cho hi');
    await expect(shell.row(/^\$\se\s*$/)).toBeVisible();
    release();
    await expect(shell.row(/^\$\secho\shi\s*$/)).toBeVisible();
    await expect(predicted).toBeHidden();
  });

  test('a wrong guess leaves no trace', async ({ page, relay, farShell: shell }) => {
    await shell.run('stty raw -echo', String.raw`printf '\r> '; head -c 1; cat > /dev/null`);
    await expect(shell.row(/^>/)).toBeVisible();
    await page.keyboard.type('a');
    await expect(shell.row(/^>\sa/)).toBeVisible();
    const release = relay.hold();
    await page.keyboard.type('wrong');
    await expect(page.locator('.predicted-echo')).toHaveText('wrong');
    release();
    await expect(page.locator('.predicted-echo')).toBeHidden();
    await expect(shell.row(/^>\sa\s*$/)).toBeVisible();
  });

  test('a password is never shown', async ({ page, farShell: shell }) => {
    const shown = await page.evaluateHandle(() => {
      const texts: string[] = [];
      const note = (): number => texts.push(document.querySelector('.predicted-echo')?.textContent ?? '');
      new MutationObserver(note).observe(document.body, { subtree: true, childList: true, characterData: true });
      return texts;
    });
    await page.keyboard.type('r');
    await expect(shell.row(/^\$\sr\s*$/)).toBeVisible();
    await page.keyboard.type('ead -sp "Pass""word: " p; echo "length ${#p}"\n');
    await expect(shell.row('Password:')).toBeVisible();
    // Slowly, so that acknowledgements come between the keys.
    await page.keyboard.type('QZQZ QZQZ\n', { delay: 100 });
    await expect(shell.row('length 9')).toBeVisible();

    const everShown = (await shown.jsonValue()).join('');
    expect(everShown).toContain('ead');
    expect(everShown).not.toMatch(/[QZ]/);
  });
});
