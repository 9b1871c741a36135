import { readFileSync } from 'node:fs';
import type { Page } from '@playwright/test';
import type { User } from '../src/api/types';
import { choose, fill, pick, press, setAmount, submit, submitted } from './support/controls';
import { expect, expectHome, logIn, test } from './support/fixtures';
import { Shell } from './support/shell';

const open = (page: Page, name: string): Promise<void> => page.getByRole('link', { name, exact: true }).click();

test('a member’s limit refuses a sandbox, and shows in bars and in the usage', async ({ page, startServer, visit }) => {
  const server = await startServer();
  const member = await server.addMember('limited');
  const { id } = (await server.list<User>('users')).find(({ email }) => email === member.email) as User;
  await page.goto(`${server.url}admin/members/${id}`);
  await logIn(page);
  await press(page, 'Set limits');
  await pick(page, 'Limit on Running sandboxes', 'At most');
  await setAmount(page, 'Running sandboxes', 1);
  await pick(page, 'Limit on Hosts', 'At most');
  await setAmount(page, 'Hosts', 0);
  await pick(page, 'Limit on Snapshots', 'Unlimited');
  expect(await submitted(page)).toEqual({ max_running_machines: 1, max_hosts: 0, max_snapshots: 'unlimited' });

  const other = await visit(server.url);
  await logIn(other, member);
  await press(other, 'New sandbox');
  await new Shell(other, server).prompted();
  await open(other, 'Machines');
  await press(other, 'Custom sandbox');
  await press(other, 'Would it fit my limits?');
  await expect(other.getByRole('dialog').getByRole('note')).toContainText('Stop or delete a sandbox');
  await press(other, 'Create');
  const prompt = other.getByRole('dialog', { name: 'A limit is in the way' });
  await expect(prompt.getByRole('link')).toHaveText(['See your usage']);
  await open(other, 'See your usage');
  await expect(other.getByRole('dialog')).toHaveCount(0);
  await expect(other.getByRole('group', { name: 'Running sandboxes' })).toHaveText(
    /1 of 1.*this member.*At the limit/s,
  );
  await expect(other.getByRole('group', { name: 'Snapshots' })).toContainText('0 of unlimited');

  await press(page, 'Set limits');
  await setAmount(page, 'Running sandboxes', 0);
  await pick(page, 'Limit on Hosts', 'Not set');
  expect(await submitted(page)).toEqual({ max_running_machines: 0, max_snapshots: 'unlimited' });
  await expect(other.getByRole('group', { name: 'Running sandboxes' })).toContainText('Over the limit');
  await open(page, 'Limits');
  await expect(page.getByRole('row', { name: member.email })).toContainText('Over the limit');

  await open(page, 'Usage');
  await expect(page.getByRole('row', { name: member.email })).toBeVisible();
  await pick(page, 'By', 'Organization');
  await expect(page.locator('tbody tr')).toHaveCount(1);
  await pick(page, 'By', 'User');
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export as CSV')]);
  const lines = readFileSync(await download.path(), 'utf8')
    .trim()
    .split('\r\n');
  expect(lines[0]).toMatch(/^day,key,name,cpu_hours/);
  expect(lines).toContainEqual(expect.stringContaining(`"${id}","${member.email}"`));
  await fill(page, { From: '2020-01-01', To: '2020-01-31' });
  await expect(page.getByText('Nothing was used on these days')).toBeVisible();
  await open(page, 'Audit log');
  await expect(page.getByRole('row', { name: 'Quota exceeded' })).toContainText(`${member.email} · Running machines`);
});

test('a group gets a pool, and a policy keeps to what its labels allow', async ({ page, startServer }) => {
  const server = await startServer();
  await server.call('POST', 'groups', { name: 'class' });
  await page.goto(`${server.url}admin/groups`);
  await logIn(page);
  await press(page, 'Limits of class');
  await press(page.getByRole('region', { name: 'Pool', exact: true }), 'Set limits');
  await pick(page, 'Limit on Memory in total', 'At most');
  await setAmount(page, 'Memory in total', 8, 'GiB');
  await submit(page);
  await expect(page.getByRole('group', { name: 'Memory in total' })).toContainText('0 B of 8 GiB');

  await open(page, 'Limits');
  await press(page, 'New policy');
  await pick(page, 'Applies to', 'class');
  await pick(page, 'Limit on Longest lifetime', 'At most');
  await setAmount(page, 'Longest lifetime', 2, 'hours');
  await pick(page, 'Limit on Volumes', 'Unlimited');
  await fill(page, { Name: 'short', 'On machines with a label': 'env=ci' });
  await submit(page);
  await expect(page.getByRole('row', { name: 'short' }).getByRole('paragraph')).toHaveText(
    'For class · on env=ci · Longest lifetime: 2 hours',
  );
  await press(page, 'Delete short');
  await submit(page);
  await expect(page.getByText('No policies yet')).toBeVisible();
});

test('a required profile is asked for, and alone gives the size', async ({ page, startServer }) => {
  const server = await startServer();
  await server.call('PATCH', 'settings', { 'machines.require_profile': true });
  await page.goto(`${server.url}admin/profiles`);
  await logIn(page);
  await press(page, 'New profile');
  await fill(page, { Name: 'small' });
  await setAmount(page, 'CPU', 0.5);
  await setAmount(page, 'Memory', 256, 'MiB');
  await setAmount(page, 'Disk', 1, 'GiB');
  await submit(page);
  const size = '0.5 cores, 256 MiB, 1 GiB disk';
  await expect(page.getByRole('row', { name: 'small' })).toContainText(size);

  await open(page, 'Machines');
  await expectHome(page);
  await press(page, 'New sandbox');
  await pick(page, 'Profile', `small: ${size}`);
  await press(page, 'Would it fit my limits?');
  await expect(page.getByRole('dialog').getByRole('status')).toContainText(size);
  expect(await submitted(page)).toEqual({ profile: expect.any(String) });
  await new Shell(page, server).prompted();
  await choose(page, 'Machine actions', 'Details');
  await expect(page.getByRole('definition').filter({ hasText: /^small$/ })).toBeVisible();
});
