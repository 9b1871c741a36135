import type { Machine } from '../src/api/types';
import { addRow, choose, setAmount, submit, submitted } from './support/controls';
import { expect, test } from './support/fixtures';
import { Shell } from './support/shell';

test('options, secrets and volumes reach a sandbox, and forms send only what changed', async ({
  home,
  server,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 409.*volumes/);
  await choose(home, 'Account', 'Secrets');
  await home.getByRole('button', { name: 'Add secret' }).click();
  await home.getByLabel('Name').fill('TOKEN');
  await home.getByLabel('Value').fill('old');
  await submit(home);
  await home.getByRole('button', { name: 'Replace TOKEN' }).click();
  await home.getByLabel('Value').fill('hush');
  await submit(home);

  await home.getByRole('link', { name: 'Machines' }).click();
  await home.getByRole('button', { name: 'Custom sandbox' }).click();
  await home.getByLabel('Name').fill('full');
  await setAmount(home, 'Disk', 1);
  await setAmount(home, 'Sleep', 0);
  await home.getByLabel('Network').selectOption('Allow-list');
  await home.getByRole('textbox', { name: 'Allowed names' }).pressSequentially('a.test\n*.b.test\n');
  await home.getByText('More', { exact: true }).click();
  await addRow(home, 'label', 'team', 'infra');
  await addRow(home, 'variable', 'MODE', 'fast');
  await addRow(home, 'volume', 'cache', '/cache');
  for (const name of ['TOKEN', 'No-exec /tmp']) await home.getByRole('checkbox', { name }).check();
  expect(await submitted(home)).toEqual({
    name: 'full',
    disk: 2 ** 30,
    sleep_after_seconds: 0,
    network: ['a.test', '*.b.test'],
    labels: { team: 'infra' },
    env: { MODE: 'fast' },
    secrets: ['TOKEN'],
    volumes: [{ name: 'cache', path: '/cache', read_only: false }],
    no_exec_tmp: true,
  });
  const shell = await new Shell(home, server).prompted();
  await shell.run('echo $MODE-$TOKEN');
  await expect(shell.row('fast-hush')).toBeVisible();

  await choose(home, 'Machine actions', 'Rename or edit');
  await home.getByRole('textbox', { name: 'Name', exact: true }).fill('renamed');
  await home.getByLabel('Network').selectOption('None');
  await home.getByText('More', { exact: true }).click();
  await addRow(home, 'variable', 'SIZE', 'big');
  expect(await submitted(home)).toEqual({ name: 'renamed', network: 'none', env: { MODE: 'fast', SIZE: 'big' } });
  await expect(home).toHaveTitle(/renamed/);

  await server.call<Machine>('POST', 'machines', { name: 'plain' });
  await home.getByRole('link', { name: 'Machines' }).click();
  await home.getByRole('button', { name: 'team=infra' }).click();
  await expect(home.locator('tbody tr')).toHaveText([/renamed/]);
  await home.getByRole('button', { name: 'Stop filtering' }).click();
  await expect(home.locator('tbody tr')).toHaveText([/plain/, /renamed/]);

  await choose(home, 'Account', 'Volumes');
  await expect(home.getByRole('row', { name: 'cache' })).toContainText('Mounted in renamed');
  await home.getByRole('button', { name: 'Delete cache' }).click();
  const confirm = home.getByRole('button', { name: 'Delete', exact: true });
  await confirm.click();
  await expect(home.getByRole('alert')).toBeVisible();
  await server.deleteMachines();
  // The volume is free once nothing of its machine is left.
  await expect(async () => {
    if (await confirm.isVisible()) await confirm.click({ timeout: 1000 });
    await expect(home.getByText('No volumes yet')).toBeVisible({ timeout: 1000 });
  }).toPass();

  await choose(home, 'Account', 'Secrets');
  await home.getByRole('button', { name: 'Delete TOKEN' }).click();
  await submit(home);
  await expect(home.getByText('No secrets yet')).toBeVisible();
});
