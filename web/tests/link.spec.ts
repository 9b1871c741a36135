import type { Page } from '@playwright/test';
import { expect, LINK_ERRORS, test } from './support/fixtures';

/** Somewhat less than the second after which a viewer counts as absent. */
const STALL_MS = 800;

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
  const ackTimes: number[] = [];
  page.on('websocket', (socket) => {
    socket.on('framesent', ({ payload }) => {
      if (typeof payload !== 'string' || JSON.parse(payload).type !== 'ack') return;
      acknowledged = JSON.parse(payload).bytes;
      ackTimes.push(performance.now());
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
  // A busy computer can stall the page until the guest counts it as absent. Nothing else excuses a gap.
  const stalls = ackTimes.filter((time, index) => time - (ackTimes[index - 1] ?? time) > STALL_MS);
  expect(gaps.length).toBeLessThanOrEqual(stalls.length);
});
