import type { Locator, Page } from '@playwright/test';
import type { Preferences } from '../src/api/search';
import type { Machine } from '../src/api/types';
import { choose, pick, press, setAmount, submit } from './support/controls';
import { expect, expectHome, logIn, logOut, newSandbox, test } from './support/fixtures';

const options = (page: Page, group: string): Locator =>
  page.getByRole('group', { name: group, exact: true }).getByRole('option');

test('the palette finds, filters, saves and remembers, by keyboard', async ({ home, server }) => {
  for (const name of ['kiwi', 'kiwi-two', 'old-kiwi']) await server.call('POST', 'machines', { name });
  await server.call('POST', 'templates', { name: 'kiwiside' });
  await expect(home.locator('tbody tr')).toHaveCount(3);
  const field = home.getByRole('combobox', { name: 'Search or command' });

  await home.keyboard.press('Control+K');
  await home.keyboard.type('kiwi');
  await expect(options(home, 'Results')).toHaveText([/kiwi machine/, /kiwiside template/, /kiwi-two/, /old-kiwi/]);
  await press(home.getByRole('dialog'), 'Machines');
  await expect(options(home, 'Results')).toHaveText([/kiwi machine/, /kiwi-two/, /old-kiwi/]);
  await home.keyboard.press('ArrowUp');
  await home.keyboard.press('Enter');
  await expect(home.getByRole('option', { selected: true })).toHaveText('Forget this search');
  await field.fill('kind:rec');
  await options(home, 'Suggestions').filter({ hasText: 'kind:recording' }).click();
  await expect(field).toHaveValue(/^kind:recording/);

  // Enter, pressed before the results have come, takes the first of them.
  await field.fill('old-k');
  await home.keyboard.press('Enter');
  await expect(home).toHaveTitle(/old-kiwi/);
  await home.getByRole('link', { name: 'Machines' }).click();
  await press(home, 'Favourite kiwi');
  await expect(home.locator('tbody strong')).toHaveText(['kiwi', 'old-kiwi', 'kiwi-two']);

  await press(home, 'Find anything (Ctrl+K)');
  await expect(options(home, 'Favourites')).toHaveText([/kiwi machine/]);
  await expect(options(home, 'Recent machines')).toHaveText([/old-kiwi/]);
  await expect(options(home, 'Saved searches')).toHaveText(['kind:machine kiwi']);
  await expect(options(home, 'Recent searches')).toHaveText(['old-k']);
  await home.keyboard.type('toggle\n');
  await expect(home.locator('html')).toHaveCSS('color-scheme', 'dark');
  await home.keyboard.press('Meta+K');
  await home.keyboard.type('go to sched\n');
  await expect(home.getByRole('heading', { name: 'Schedules', exact: true })).toBeVisible();

  const stranger = await server.addMember('stranger');
  await logOut(home);
  await logIn(home, stranger);
  await expectHome(home);
  await home.keyboard.press('Control+K');
  await expect(home.getByRole('listbox').getByRole('group')).toHaveAccessibleName('Commands');
  await home.keyboard.type('kiwi');
  await expect(home.getByRole('dialog').getByRole('status')).toHaveText('0 results');
});

test('in a terminal, Ctrl+K belongs to the shell', async ({ page, shell }) => {
  await shell.recordInput();
  await page.keyboard.press('Control+K');
  await page.keyboard.press('Control+Shift+Space');
  await expect(page.getByRole('combobox', { name: 'Search or command' })).toBeFocused();
  await page.keyboard.press('Escape');
  await shell.ready();
  await page.keyboard.press('x');
  await expect.poll(() => shell.received()).toBe('\vx');

  const first = shell.machineId;
  await page.keyboard.press('Control+Shift+Space');
  await page.keyboard.type('new sandbox\n');
  await expect(page).not.toHaveURL(new RegExp(first));
  await shell.prompted();
});

test('preferences take effect, follow the user, and are reset', async ({ home, server, visit, allowedErrors }) => {
  allowedErrors.push(/status of 40[04].*machines$/);
  await server.call('POST', 'templates', { name: 'liked', env: { FROM: 'liked' } });
  const other = await visit(server.url);
  await logIn(other);
  await expectHome(other);

  await choose(home, 'Account', 'Preferences');
  await home.getByRole('link', { name: 'All preferences' }).click();
  await home.getByLabel('Draw with WebGL').uncheck();
  await pick(home, 'Appearance', 'Dark');
  await pick(home, 'Density', 'Compact');
  await pick(home, 'Locale', 'German (Germany)');
  await pick(home, 'Time zone', 'Asia/Tokyo');
  await pick(home, 'Template', 'liked');
  await setAmount(home, 'CPU', 0.5);
  await home.keyboard.press('Tab');
  await expect.poll(() => server.call<Preferences>('GET', 'me/preferences')).toMatchObject({ default_cpu: 0.5 });

  const shell = await newSandbox(home, server);
  expect(await shell.exec('echo $FROM')).toBe('liked\n');
  const { created_at } = await server.call<Machine>('GET', `machines/${shell.machineId}`);
  await expect(other.locator('tbody tr')).toContainText('0,5 cores');
  await expect(other.locator('time').first()).toHaveAttribute(
    'title',
    new Date(created_at).toLocaleString('de-DE', { timeZone: 'Asia/Tokyo' }),
  );
  await expect(other.locator('html')).toHaveCSS('color-scheme', 'dark');
  await expect(other.getByRole('button', { name: 'New sandbox' })).toHaveCSS('height', '26px');

  await server.deleteMachines();
  await server.call('DELETE', 'templates/liked');
  await press(other, 'New sandbox');
  await expect(other.getByText('Your preferences chose the template')).toBeVisible();

  // The look is there before any login, and without one.
  await logOut(home);
  await home.reload();
  await expect(home.getByRole('heading', { name: 'Log in to Berth' })).toBeVisible();
  await expect(home.locator('html')).toHaveCSS('color-scheme', 'dark');

  await other.goto(`${server.url}account/preferences`);
  await expect(other.getByLabel('Draw with WebGL')).toBeChecked();
  await press(other, 'Reset all');
  await submit(other);
  await expect(other.getByLabel('Density')).toHaveValue('comfortable');
  expect(await server.call('GET', 'me/preferences')).toMatchObject({
    theme: 'system',
    default_template: null,
    recent_machines: [],
  });
});
