import { readFileSync } from 'node:fs';
import { choose, fill, pick, press, submit, takeSecret } from './support/controls';
import { expect, expectHome, logIn, test } from './support/fixtures';
import { ADMIN } from './support/server';
import { Shell } from './support/shell';

test('a shared machine is watched, then used, then lost', async ({ shell, server, visit }) => {
  const { page } = shell;
  const member = await server.addMember('watcher');
  const guest = new Shell(await visit(server.url), server);
  await logIn(guest.page, member);
  await expect(guest.page.getByText('No machines yet')).toBeVisible();
  await shell.run('echo shown-$((6 * 7))');
  await shell.choose('Machine actions', 'Share');
  await pick(page, 'Who', member.email);
  await pick(page, 'Level', 'View');
  await press(page, 'Add');

  const row = guest.page.getByRole('row', { name: `Owned by ${ADMIN.email}` });
  await row.getByRole('link').click();
  await expect(guest.row('shown-42')).toBeVisible();
  await expect(guest.page.getByText('Watching only')).toBeVisible();
  await guest.enter('echo unsent');
  await expect(guest.page.getByText('You can only watch')).toBeVisible();
  await press(guest.page, 'Machine actions');
  await expect(guest.page.getByRole('menuitem')).toHaveText(['Details', 'Connect with SSH']);
  await guest.page.keyboard.press('Escape');

  await pick(page, `Level of ${member.email}`, 'Use');
  await expect(guest.page.getByText('Watching only')).toBeHidden();
  await guest.enter('echo typed-$((6 * 7))');
  await expect(shell.row('typed-42')).toBeVisible();
  await expect(guest.row('unsent')).toHaveCount(0);

  const admin = await page.context().newPage();
  await admin.goto(`${server.url}admin/terminals`);
  await press(admin.getByRole('paragraph').filter({ hasText: member.email }), 'Disconnect');
  await submit(admin);
  await expect(guest.page.getByText('has disconnected you')).toBeVisible();
  await press(guest.page, 'Reconnect');
  await guest.enter('echo again-$((6 * 7))');
  await expect(guest.row('again-42')).toBeVisible();

  await press(page, `Remove ${member.email}`);
  await expect(guest.page.getByText('There is no such machine')).toBeVisible();
  await press(page.getByRole('dialog'), 'Close');
  await press(page, 'Details');
  await expect(page.getByRole('region', { name: 'Timeline' })).toContainText('Grant removed');
});

test('a group’s machine comes and goes with membership of a group inside it', async ({ home, server, visit }) => {
  const member = await server.addMember('grouped');
  const other = await visit(server.url);
  await logIn(other, member);
  await server.call('POST', 'machines', { name: 'common' });
  await home.goto(`${server.url}admin/groups`);
  for (const [name, parent] of Object.entries({ outer: 'No other group', inner: 'outer' })) {
    await press(home, 'New group');
    await fill(home, { Name: name });
    await pick(home, 'Inside', parent);
    await submit(home);
  }
  await home.getByRole('link', { name: 'Machines', exact: true }).click();
  await choose(home, 'Actions on common', 'Rename or edit');
  await home.getByText('More', { exact: true }).click();
  await pick(home, 'Owner', 'outer');
  await submit(home);
  await expect(other.getByText('No machines yet')).toBeVisible();

  await home.goBack();
  await press(home, 'Members of inner');
  await pick(home, 'Who', member.email);
  await press(home, 'Add');
  await expect(other.getByText('Owned by the group outer')).toBeVisible();
  await press(home, `Remove ${member.email}`);
  await expect(other.getByText('No machines yet')).toBeVisible();
});

test('a token keeps to its scopes, is rotated and is revoked', async ({ home, server }) => {
  const status = async (token: string, path = 'machines'): Promise<number> =>
    (await fetch(`${server.url}api/v1/${path}`, { headers: { Authorization: `Bearer ${token}` } })).status;
  await home.goto(`${server.url}admin/services`);
  await press(home, 'Add');
  await fill(home, { Name: 'deploy' });
  await submit(home);
  await press(home, 'New token');
  await fill(home, { Name: 'reader' });
  await pick(home, 'Scopes', 'By area');
  await press(home, 'Create');
  await expect(home.getByRole('alert')).toContainText('at least one');
  await pick(home, 'Machines', 'Read');
  await press(home, 'Create');
  const first = await takeSecret(home, 'Token');
  expect([await status(first), await status(first, 'secrets')]).toEqual([200, 403]);

  await press(home, 'Rotate reader');
  await press(home.getByRole('dialog'), 'Rotate');
  const second = await takeSecret(home, 'Token');
  expect([await status(first), await status(second)]).toEqual([401, 200]);
  await home.getByRole('link', { name: 'Tokens' }).click();
  await expect(home.getByRole('row', { name: 'of deploy' })).toContainText(
    /machines:read.*Used \d time.*127\.0\.0\.1/s,
  );
  await press(home, 'Revoke reader');
  await submit(home);
  expect(await status(second)).toBe(401);
});

test('roles and logins are administered, and the audit log tells of it', async ({
  page,
  startServer,
  visit,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 4\d\d.*address-rules/);
  const server = await startServer();
  const member = await server.addMember('member');
  const other = await visit(server.url);
  await logIn(other, member);
  await expectHome(other);
  await page.goto(`${server.url}admin/roles`);
  await logIn(page);
  const open = (name: string): Promise<void> => page.getByRole('link', { name, exact: true }).click();

  await press(page, 'New role');
  await fill(page, { Name: 'auditor' });
  await page.getByRole('checkbox', { name: 'login.revoke' }).check();
  await expect(page.getByRole('checkbox', { name: 'login.read' })).toBeChecked();
  await submit(page);
  await open('Members');
  await choose(page, `Actions on ${member.email}`, 'Role and permissions');
  await pick(page, 'Role', 'Auditor');
  await submit(page);
  await expect(other.getByRole('link', { name: 'Administration' })).toBeVisible();

  await open(member.email);
  await press(page, 'Revoke all');
  await fill(page, { Reason: 'Lost laptop' });
  await submit(page);
  await expect(page.getByText('Revoked 1 login.')).toBeVisible();
  await expect(page.getByRole('region', { name: 'Logins' })).toContainText('“Lost laptop”');
  await expect(other.getByRole('heading', { name: 'Log in to Berth' })).toBeVisible();

  await open('Organization');
  await press(page, 'Add rule');
  await fill(page, { 'Address or range': '192.0.2.0/24' });
  await press(page.getByRole('dialog'), 'Add');
  await expect(page.getByRole('alert')).toContainText('lock you out');
  await press(page, 'Cancel');

  for (let count = 0; count < 51; count++) await server.call('POST', 'groups', { name: `group-${count}` });
  await open('Audit log');
  const rows = page.locator('tbody tr');
  await fill(page, { Type: 'group.*', Actor: ADMIN.email, From: '2020-01-01T00:00' });
  await press(page, 'Filter');
  await press(page, 'Show more');
  await expect(rows).toHaveCount(51);
  await fill(page, { Type: 'member.updated' });
  await press(page, 'Filter');
  await expect(rows).toHaveCount(1);
  await rows.getByRole('button').click();
  await expect(page.getByRole('region', { name: 'What changed' }).getByRole('cell')).toHaveText([
    'Role',
    'member',
    'auditor',
  ]);
  await page.keyboard.press('Escape');
  const exported = async (format: string): Promise<string> => {
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, `Export as ${format}`)]);
    return readFileSync(await download.path(), 'utf8');
  };
  expect((await exported('CSV')).trim().split('\r\n')).toEqual([
    expect.stringMatching(/^id,/),
    expect.stringContaining('member.updated'),
  ]);
  expect(JSON.parse(await exported('JSON'))).toMatchObject([{ type: 'member.updated', actor_name: ADMIN.email }]);
  await press(page, 'Verify');
  await press(page.getByRole('dialog'), 'Verify');
  await expect(page.getByRole('status')).toContainText('The chain is whole');
});

test('accounts, organizations and the key are looked after', async ({ page, startServer, visit }) => {
  const server = await startServer();
  const member = await server.addMember('member');
  const act = (item: string): Promise<void> => choose(page, `Actions on ${member.email}`, item);
  const open = (name: string): Promise<void> => page.getByRole('link', { name, exact: true }).click();
  const row = page.getByRole('row', { name: member.email });
  await page.goto(`${server.url}admin/accounts`);
  await logIn(page);
  await act('Platform role');
  await pick(page, 'Platform role', 'Support');
  await submit(page);
  await act('Block');
  await submit(page);
  await expect(row).toContainText(/Blocked.*Support/s);
  await act('Unblock');
  await act('Recover');
  await press(page, 'Get a link');
  const recovering = await visit(await takeSecret(page, 'Link'));
  await fill(recovering, { 'New password': 'a password that is new' });
  await press(recovering, 'Set password');
  await expect(recovering.getByRole('status')).toContainText('changed');

  await open('Settings');
  await press(page, 'Rotate the key');
  await submit(page);
  await open('Organization');
  await press(page, 'Transfer');
  await pick(page, 'New owner', member.email);
  await submit(page);
  await expect(page.getByRole('region', { name: 'Owner' })).toContainText(member.email);
  await open('Organizations');
  await press(page, 'New organization');
  await fill(page, { Name: 'Second' });
  await submit(page);
  await press(page, 'Delete Second');
  await submit(page);
  await expect(page.locator('tbody tr')).toHaveCount(1);
});
