import type { Page } from '@playwright/test';
import type { ExecResult, Machine } from '../src/api/types';
import { choose, fill, pick, press, setAmount } from './support/controls';
import { addCourse } from './support/course';
import { expect, test } from './support/fixtures';

/** Opens an action on the selected rows. */
const begin = (page: Page, verb: string): Promise<void> => press(page.getByRole('region', { name: 'Selection' }), verb);
const start = (page: Page): Promise<void> => page.getByRole('dialog').locator('[type=submit]').click();

async function finish(page: Page, tally: string): Promise<void> {
  await start(page);
  await expect(page.getByRole('dialog').getByText(tally, { exact: true })).toBeVisible();
  await press(page, 'Done');
}

test('selected machines are changed together, and each failure is told', async ({ home, server }) => {
  for (const name of ['one', 'two', 'apart'])
    await server.call('POST', 'machines', { name, env: { WHO: name }, labels: { old: 'yes' } });
  const rows = home.locator('tbody tr');
  await home.getByLabel('Select one').check();
  await home.getByLabel('Select two').check();
  await expect(home.getByLabel('Select all')).toBeChecked({ indeterminate: true });

  await begin(home, 'Run a command');
  await fill(home, { Command: 'echo "<b>$WHO</b>"; [ $WHO = one ] || exit 3' });
  await start(home);
  const items = home.getByRole('dialog', { name: 'Run a command on 2 machines' }).getByRole('listitem');
  await expect(items).toHaveText([/two\s+Failed.*3.*<b>two<\/b>/s, /one\s+Done\s+<b>one<\/b>/]);
  await home.getByLabel('Only failed').check();
  await expect(items).toHaveText([/two/]);
  await press(home, 'Done');

  await begin(home, 'Relabel');
  await fill(home, { 'Name of the label': 'team', 'Value of the label': 'web' });
  await home.getByRole('textbox', { name: 'Labels to remove' }).fill('old');
  await finish(home, '2 of 2 done');
  await expect(home.locator('.labels')).toHaveText(['old=yes', 'team=web', 'team=web']);

  await begin(home, 'Resize');
  await setAmount(home, 'Memory', 300, 'MiB');
  await finish(home, '2 of 2 done');
  await expect(rows.filter({ hasText: '300 MiB' })).toHaveText([/two/, /one/]);

  for (const [verb, state] of Object.entries({
    Sleep: /Paused/,
    Wake: /Running/,
    Snapshot: /Running/,
    Stop: /Stopped/,
  })) {
    await begin(home, verb);
    await finish(home, '2 of 2 done');
    await expect(rows).toHaveText([/Running/, state, state]);
  }

  await press(home, 'Act on all that match a filter');
  const matches = home.getByRole('region', { name: 'Matches' });
  await expect(matches).toContainText('3 machines');
  await fill(home, { 'With the label': 'team=none' });
  await expect(matches).toContainText('0 machines');
  await expect(home.getByRole('dialog').locator('[type=submit]')).toBeDisabled();
  await fill(home, { 'With the label': 'team=web' });
  await expect(matches).toContainText('2 machines');
  // It was not in the preview, so it is spared.
  await server.call('POST', 'machines', { name: 'late', labels: { team: 'web' } });
  await pick(home, 'Action', 'Delete');
  await finish(home, '2 of 2 done');
  await expect(rows).toHaveText([/late/, /apart/]);
  await expect(home.getByRole('region', { name: 'Selection' })).toBeHidden();

  await choose(home, 'Account', 'Snapshots');
  await home.getByLabel('Select all').check();
  await begin(home, 'Delete');
  await finish(home, '2 of 2 done');
  await expect(home.getByText('No snapshots yet')).toBeVisible();

  await choose(home, 'Account', 'Bulk actions');
  await expect(rows.first()).toContainText('Delete 2 snapshots');
  await press(rows.filter({ hasText: '1 of 2 done · 1 failed' }), 'Details');
  await expect(items.first()).toContainText('<b>two</b>');
});

test('cancelling spares the items that have not begun', async ({ home, server }) => {
  // A batch works on 16 at once.
  for (let count = 0; count < 17; count++) await server.call('POST', 'machines', { network: 'none' });
  await expect(home.locator('tbody tr')).toHaveCount(17);
  await home.getByLabel('Select all').check();
  await begin(home, 'Run a command');
  await fill(home, { Command: 'sleep 600' });
  await start(home);
  const dialog = home.getByRole('dialog');
  await press(dialog, 'Cancel the rest');
  await expect(dialog.getByRole('listitem').last()).toContainText('Cancelled');

  await server.deleteMachines();
  await expect(dialog.getByText(/done.* \d+ cancelled/)).toBeVisible();
  await press(dialog, 'Done');
});

test('each member of a group gets a sandbox from a template', async ({ home, server }) => {
  await addCourse(server, 'seminar', ['first', 'second']);
  await home.goto(`${server.url}admin/groups`);
  await press(home, 'A sandbox for each member of seminar');
  await pick(home, 'Template', 'seminar');
  await fill(home, { TOPIC: 'sorting' });
  await finish(home, '2 of 2 done');

  const made = await server.list<Machine>('machines');
  expect(new Set(made.map(({ owner_id }) => owner_id)).size).toBe(2);
  const command = ['printenv', 'TOPIC'];
  expect((await server.call<ExecResult>('POST', `machines/${made[0]?.id}/exec`, { command })).stdout).toBe('sorting\n');
});
