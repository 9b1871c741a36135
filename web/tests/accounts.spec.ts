import type { Setting } from '../src/api/types';
import { submit } from './support/controls';
import { expect, LINK_ERRORS, logIn, test } from './support/fixtures';
import { ADMIN } from './support/server';

test('a wrong password is explained, and logging out ends the login', async ({ page, server, allowedErrors }) => {
  allowedErrors.push(/status of 401.*auth\/cookie/);
  await page.goto(server.url);
  await logIn(page, { ...ADMIN, password: 'not the password' });
  await expect(page.getByRole('alert')).toContainText(/password/i);
  await logIn(page);
  await page.getByRole('button', { name: 'Account' }).click();
  await page.getByRole('menuitem', { name: 'Log out' }).click();
  await expect(page.getByRole('heading', { name: 'Log in to Berth' })).toBeVisible();
  await page.reload();
  await expect(page.getByRole('heading', { name: 'Log in to Berth' })).toBeVisible();
});

test('a login that ends elsewhere hides the terminal until the next one', async ({
  context,
  server,
  shell,
  allowedErrors,
}) => {
  allowedErrors.push(LINK_ERRORS);
  await shell.run('echo before-$((6 * 7))');
  const other = await context.newPage();
  await other.goto(server.url);
  await other.getByRole('button', { name: 'Account' }).click();
  await other.getByRole('menuitem', { name: 'Log out' }).click();

  await expect(shell.screen).toHaveCount(0);
  await logIn(shell.page);
  await expect(shell.row('before-42')).toBeVisible();
});

test('an administrator adds a member, who sees no administration', async ({ home, server, allowedErrors }) => {
  allowedErrors.push(/status of 409/);
  const member = { email: 'member@example.com', password: 'another long password' };
  await home.getByRole('link', { name: 'Administration' }).click();
  await home.getByRole('button', { name: 'Add member' }).click();
  await home.getByLabel('Email').fill(ADMIN.email);
  await home.getByLabel('Password').fill(member.password);
  await home.keyboard.press('Enter');
  await expect(home.getByRole('dialog').getByRole('alert')).toBeVisible();
  await home.getByLabel('Email').fill(member.email);
  await home.keyboard.press('Enter');
  await expect(home.getByRole('row', { name: member.email })).toContainText('Member');

  await home.context().clearCookies();
  await home.goto(`${server.url}admin/members`);
  await logIn(home, member);
  await expect(home.getByText('There is no such page')).toBeVisible();
  await expect(home.getByRole('navigation').getByRole('link')).toHaveText(['Machines', 'Recordings', 'Templates']);
  await home.getByRole('button', { name: 'Account' }).click();
  await expect(home.getByRole('menuitem')).toHaveText([
    'Inbox',
    'Dashboard',
    'Schedules',
    'Bulk actions',
    'Snapshots',
    'Volumes',
    'Secrets',
    'Snippets',
    'Hosts',
    'Account settings',
    'Preferences',
    'Log out',
  ]);
});

test('settings are saved, refused and reset', async ({ home, server }) => {
  const settings = await server.list<Setting>('settings');
  const memory = settings.find(({ kind }) => kind === 'memory') as Setting;
  const stored = async (wanted = memory.key): Promise<unknown> =>
    (await server.list<Setting>('settings')).find(({ key }) => key === wanted)?.value;
  const titleOf = (wanted: string): string | undefined => settings.find(({ key }) => key === wanted)?.title;
  const ranges = home.getByRole('textbox', { name: titleOf('network.private_ranges') });
  const amount = home.getByRole('spinbutton', { name: memory.title });
  const save = home.getByRole('button', { name: 'Apply' });

  await home.getByRole('link', { name: 'Administration' }).click();
  await home.getByRole('link', { name: 'Settings' }).click();
  await expect(home.getByRole('spinbutton')).toHaveCount(
    settings.filter(({ kind }) => !['list', 'flag', 'choice', 'text'].includes(kind)).length,
  );
  await expect(save).toBeHidden();
  await amount.fill('0');
  await save.click();
  await expect(home.getByRole('alert')).toBeVisible();
  await home.getByRole('button', { name: 'Back' }).click();

  await home.getByRole('combobox', { name: `Unit of ${memory.title}` }).selectOption('MiB');
  await amount.fill('768');
  await ranges.fill('10.1.0.0/16\n10.2.0.0/16\n');
  await home.getByRole('spinbutton', { name: titleOf('images.keep_seconds') }).fill('0');
  await home.getByRole('checkbox', { name: titleOf('security.email_login') }).uncheck();
  await home.getByRole('combobox', { name: titleOf('security.login_to_end') }).selectOption('Least recently used');
  await save.click();
  await expect.poll(stored).toBe(768 << 20);
  expect(await stored('network.private_ranges')).toEqual(['10.1.0.0/16', '10.2.0.0/16']);
  expect(await stored('images.keep_seconds')).toBe(0);
  expect(await stored('security.email_login')).toBe(false);
  expect(await stored('security.login_to_end')).toBe('least_recently_used');

  await home.reload();
  await expect(amount).toHaveValue('768');
  await expect(ranges).toHaveValue('10.1.0.0/16\n10.2.0.0/16');
  for (let reset = 0; reset < 5; reset++) await home.getByRole('button', { name: 'Reset to' }).first().click();
  await save.click();
  await expect(home.getByRole('note')).toContainText('sends no email');
  await submit(home);
  await expect.poll(stored).toBe(memory.default);
  expect(await stored('network.private_ranges')).toEqual([]);
});
