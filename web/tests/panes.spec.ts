import type { Locator, Page } from '@playwright/test';
import { expect, test } from './support/fixtures';

const tabs = (page: Page): Locator => page.getByRole('navigation', { name: 'Tabs' }).locator('[aria-current]');

test('tabs, splits, names and the focus come back after a reload', async ({ page, shell }) => {
  await shell.run('place=left');
  await page.keyboard.press('Control+Shift+D');
  await shell.enter('place=right; echo "in $place"');
  await expect(shell.screen).toHaveText([/place=left/, /in right/]);
  await shell.choose('Terminal actions', 'Name and options');
  await page.getByLabel('Name', { exact: true }).fill('<b>logs</b>');
  await page.keyboard.press('Enter');
  await expect(tabs(page)).toHaveText(['<b>logs</b> +1']);

  const divider = page.getByRole('separator');
  await divider.hover();
  await page.mouse.down();
  await page.mouse.move(360, 300);
  await page.mouse.up();
  await expect(divider).toHaveAttribute('aria-valuenow', '30');
  await page.getByRole('button', { name: 'New tab' }).click();
  await shell.prompted();
  await page.keyboard.press('Control+Shift+BracketLeft');

  await page.reload();
  await shell.ready();
  await expect(tabs(page)).toHaveCount(2);
  await expect(divider).toHaveAttribute('aria-valuenow', '30');
  await shell.run('echo "still $place"');
  await expect(page.getByRole('region', { name: '<b>logs</b>' })).toContainText('still right');

  await page.keyboard.press('Control+Shift+X');
  await expect(divider).toBeHidden();
  await shell.run('echo "now $place"');
  await expect(shell.row('now left')).toBeVisible();
  expect(await shell.terminals()).toHaveLength(2);
});

test('the layout follows terminals made and deleted elsewhere', async ({ page, server, shell }) => {
  const { machineId } = shell;
  const create = (name: string): Promise<{ id: string }> =>
    server.call('POST', `machines/${machineId}/terminals`, { name });
  const live = await create('live');
  await expect(tabs(page)).toHaveText([/./, 'live']);
  await shell.run('echo the focus stays');

  await page.getByRole('link', { name: 'Machines' }).click();
  await server.call('DELETE', `terminals/${live.id}`);
  const missed = await create('missed');
  await page.goBack();
  await expect(tabs(page)).toHaveText([/./, 'missed']);
  await shell.ready();
  await server.call('DELETE', `terminals/${missed.id}`);
  await expect(tabs(page)).toHaveCount(1);
});

test('a damaged stored layout costs nothing but the layout', async ({ page, shell }) => {
  await page.addInitScript((id) => {
    localStorage.setItem(
      'berth.layouts',
      JSON.stringify({ [id]: { tabs: [null, { first: 7 }, { terminalId: 'gone' }] } }),
    );
    localStorage.setItem('berth.preferences', '{"fontSize": "large", "palette": "none"');
  }, shell.machineId);
  await page.reload();
  await shell.prompted();
  await expect(tabs(page)).toHaveCount(1);
});

test('a custom terminal has its program, folder and environment, and ends with its viewer', async ({
  page,
  shell,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 400/);
  await shell.choose('Terminal actions', 'Custom terminal');
  await page.getByLabel('Shell or program').fill(`sh -c 'echo "$GREETING from $PWD"; exec sh'`);
  await page.getByLabel('Folder').fill('/no/such/folder');
  await page.getByLabel('Environment').fill('GREETING');
  await page.getByLabel('End with its viewer').check();
  const open = page.getByRole('button', { name: 'Open', exact: true });
  await open.click();
  await expect(page.getByRole('alert')).toContainText('Line 1');
  await page.getByLabel('Environment').fill('GREETING=a=b c');
  await open.click();
  await expect(page.getByRole('alert')).toContainText('/no/such/folder');
  await page.getByLabel('Folder').fill('/usr');
  await open.click();
  await expect(shell.row('a=b c from /usr')).toBeVisible();
  await shell.run('true');

  await page.reload();
  await expect
    .poll(async () => (await shell.terminals()).filter(({ state }) => state === 'running'))
    .toMatchObject([{ ends_with_viewer: false }]);
});

test('closing a terminal with a running command asks first', async ({ page, shell }) => {
  await shell.run('true', 'cat');
  await page.keyboard.press('Control+Shift+X');
  await expect(page.getByRole('dialog')).toContainText('cat” is still running');
  await page.keyboard.press('Escape');
  await shell.ready();
  await page.keyboard.press('Control+Shift+H');
  await expect(tabs(page)).toBeFocused();
  await page.keyboard.press('Control+Shift+X');
  await page.getByRole('button', { name: 'End it' }).click();
  await expect(page.getByText('No terminals')).toBeVisible();
  expect(await shell.terminals()).toEqual([]);
});

test('new tabs get names that tell them apart, and a double click renames one', async ({ page, shell }) => {
  await page.keyboard.press('Control+Shift+Enter');
  await page.keyboard.press('Control+Shift+Enter');
  await expect(tabs(page)).toHaveText(['shell', 'shell 2', 'shell 3']);
  await tabs(page).nth(1).dblclick();
  await page.getByLabel('Name', { exact: true }).fill('build');
  await page.keyboard.press('Enter');
  await expect(tabs(page)).toHaveText(['shell', 'build', 'shell 3']);
  await shell.prompted();
});

test('buttons, menus and dialogs leave the keyboard in the terminal', async ({ page, shell }) => {
  await page.getByRole('button', { name: 'Commands', exact: true }).click();
  await shell.run('echo after a button');
  await shell.choose('Terminal actions', 'Previous prompt');
  await shell.run('echo after a menu');
  await shell.choose('Account', 'Preferences');
  await page.getByRole('button', { name: 'Close', exact: true }).click();
  await shell.run('echo after a dialog');
});
