import type { Page } from '@playwright/test';
import type { Machine } from '../src/api/types';
import { choose, submit } from './support/controls';
import { expect, LINK_ERRORS, test } from './support/fixtures';

/** Makes the details panel read again, which gives anything else on the page time to act. */
async function usageReads(page: Page, count: number, relabel: (read: string) => Promise<unknown>): Promise<void> {
  for (let read = 0; read < count; read++) await Promise.all([page.waitForResponse(/\/usage$/), relabel(String(read))]);
}

test('a sandbox is paused, stopped, snapshotted, restored and forked', async ({ shell, server, allowedErrors }) => {
  allowedErrors.push(LINK_ERRORS);
  const { page } = shell;
  const act = (item: string): Promise<void> => choose(page, 'Machine actions', item);
  const expectNote = async (text: string): Promise<void> => {
    await shell.prompted();
    await shell.run('echo note-$(cat ~/note)');
    await expect(shell.row(`note-${text}`)).toBeVisible();
    expect(await shell.terminals()).toHaveLength(1);
  };
  await shell.run('echo first > ~/note');
  await act('Pause');
  await expect(page.getByText('Typing wakes it.')).toBeVisible();
  await shell.run('true');
  await expect(page.getByText('Typing wakes it.')).toHaveCount(0);

  await act('Take a snapshot');
  await page.getByLabel('Name').fill('early');
  await submit(page);
  await shell.run('echo second > ~/note');
  await act('Stop');
  await expect(page.getByRole('heading', { name: 'is stopped' })).toBeVisible();
  await page.reload();
  await page.getByRole('button', { name: 'Start', exact: true }).click();
  await expectNote('second');
  await act('Restart');
  await expect(shell.row('note-second')).toHaveCount(0);
  await expectNote('second');

  await page.getByRole('button', { name: 'Details' }).click();
  await page.getByRole('button', { name: 'Restore early' }).click();
  await submit(page);
  await expect(shell.row('note-second')).toHaveCount(0);
  await expectNote('first');

  await shell.run('echo third > ~/note');
  await act('Fork');
  await page.getByLabel('Name').fill('twin');
  await submit(page);
  await expect(page).toHaveTitle(/twin/);
  await expectNote('third');

  await choose(page, 'Account', 'Snapshots');
  await page.getByRole('button', { name: 'New sandbox from early' }).click();
  await submit(page);
  await expectNote('first');
  await choose(page, 'Account', 'Snapshots');
  await page.getByRole('button', { name: 'Delete early' }).click();
  await submit(page);
  await expect(page.getByText('No snapshots yet')).toBeVisible();

  await page.getByRole('link', { name: 'Machines' }).click();
  const twin = page.getByRole('row', { name: 'twin' });
  await choose(page, 'Actions on twin', 'Pause');
  await twin.getByRole('button', { name: 'Resume' }).click();
  await expect(twin).toContainText('Running');
  expect(await server.list('machines')).toHaveLength(3);
});

test('details show usage, and an open page lets its machine sleep', async ({ shell, server, allowedErrors }) => {
  allowedErrors.push(LINK_ERRORS);
  const { page } = shell;
  const path = `machines/${shell.machineId}`;
  const details = page.getByRole('complementary', { name: 'Details' });
  const relabel = (read: string): Promise<unknown> => server.call('PATCH', path, { labels: { read } });
  await page.getByRole('button', { name: 'Commands' }).click();
  await page.getByRole('button', { name: 'Details' }).click();
  await expect(details.getByRole('figure', { name: 'Memory' })).toContainText(/iB of 2 GiB/);
  await expect(details.locator('polyline')).toHaveCount(4);
  await expect(details.getByRole('region', { name: 'Viewers' })).toContainText('127.0.0.1');
  await expect(details).toContainText(/Sleeps\s*in 30 minutes/);

  await server.call('PATCH', path, { sleep_after_seconds: 1 });
  await expect(details).toContainText('Paused');
  // From here on, one waking would last.
  await server.call('PATCH', path, { sleep_after_seconds: 600 });
  await page.setViewportSize({ width: 1000, height: 600 });
  await usageReads(page, 20, relabel);
  expect(await server.call<Machine>('GET', path)).toMatchObject({ state: 'paused' });

  await server.call('PATCH', path, { sleep_after_seconds: 1 });
  await server.call('PATCH', 'settings', { 'machines.stop_after_seconds': 1 });
  try {
    await expect(page.getByRole('heading', { name: 'is stopped' })).toBeVisible();
    await server.call('PATCH', path, { sleep_after_seconds: 600 });
    await page.reload();
    await page.getByRole('button', { name: 'Details' }).click();
    await usageReads(page, 10, relabel);
    expect(await server.call<Machine>('GET', path)).toMatchObject({ state: 'stopped' });
  } finally {
    await server.call('PATCH', 'settings', { 'machines.stop_after_seconds': null });
  }
});

test('notices tell of limits and of the end, which can be put off', async ({ home, server }) => {
  const notices = home.getByRole('region', { name: 'Notifications' });
  const run = (script: string): Promise<unknown> =>
    server.call('POST', 'machines/tight/exec', { command: ['sh', '-c', script], timeout_seconds: 10 });
  await expect(home.getByText('No machines yet')).toBeVisible();
  await server.call('POST', 'machines', { name: 'tight', memory: '32Mi', processes: 32 });
  await run('tail /dev/zero');
  await expect(notices).toContainText('tight ran out of memory');
  await run('for each in $(seq 40); do sleep 1 & done');
  await expect(notices).toContainText('tight reached its limit on processes');
  await expect(home.locator('tbody tr')).toHaveText([/tight.*Running/s]);

  await server.call('PATCH', 'machines/tight', { ttl_seconds: 12 });
  await notices.getByRole('button', { name: 'Extend' }).click();
  await submit(home);
  await expect(home.getByRole('row', { name: 'tight' })).toContainText('in 1 hour');
});
