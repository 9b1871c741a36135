import type { Snippet } from '../src/api/types';
import { choose, fill, press, submit } from './support/controls';
import { expect, logIn, test } from './support/fixtures';

test('a macro is made in a form, runs in the terminal, and says which step failed', async ({
  context,
  page,
  server,
  shell,
  visit,
}) => {
  const settings = await context.newPage();
  await settings.goto(server.url);
  await choose(settings, 'Account', 'Snippets');
  await press(settings, 'New snippet');
  await fill(settings, { Name: 'greet', Command: 'printf "<%s>" {{who}} > /tmp/greeting' });
  await press(settings, 'Add a parameter');
  await fill(settings, { 'Name of the parameter': 'who', 'Default of the parameter': 'world' });
  for (const command of ['clear; read -p "Sure$((6 * 7))? " answer', 'test "$answer" = yes', 'echo last-$((6 * 7))']) {
    await press(settings, 'Add a step');
    await expect(settings.getByLabel('Command').last()).toBeFocused();
    await settings.keyboard.insertText(command);
  }
  await submit(settings);
  await expect(settings.getByRole('row', { name: /greet/ })).toContainText('4 steps');

  await page.bringToFront();
  await press(page, 'Run a snippet');
  await page.getByRole('button', { name: /greet/ }).click();
  await expect(page.getByLabel('who')).toHaveValue('world');
  const value = `two words; $(touch /tmp/ran) 'quoted'`;
  await fill(page, { who: value });
  await submit(page);
  const steps = page.getByRole('region', { name: 'Run of greet' });
  await expect(steps).toContainText('Step 2 of 4');
  await expect(shell.row(/Sure42\?\s*$/)).toBeVisible();
  await shell.enter('no');
  await expect(steps.getByRole('alert')).toHaveText('Step 3 failed with exit code 1.');
  await expect(steps.locator('[aria-current]')).toContainText('test "$answer" = yes');
  expect(await shell.text('/tmp/greeting')).toBe(`<${value}>`);
  await expect(shell.row('last-42')).toHaveCount(0);

  const member = await visit(`${server.url}snippets`);
  await logIn(member, await server.addMember('macro-user'));
  await expect(member.getByText('No snippets yet')).toBeVisible();
  await press(settings, 'Edit greet');
  await settings.getByRole('group', { name: 'Step 3' }).getByLabel('May fail').check();
  await settings.getByLabel('Shared').check();
  await submit(settings);
  await member.reload();
  await expect(member.getByRole('row', { name: /greet/ })).toContainText('From');
  await expect(member.getByRole('button', { name: 'Edit greet' })).toHaveCount(0);

  await shell.focus();
  await page.keyboard.press('Control+Shift+K');
  await expect(page.getByRole('button', { name: /greet/ })).toBeVisible();
  await page.keyboard.type('gre\n');
  await expect(page.getByLabel('who')).toBeFocused();
  await page.keyboard.press('Enter');
  await expect(steps).toContainText('Step 2 of 4');
  await expect(shell.row(/Sure42\?\s*$/)).toBeVisible();
  await shell.enter('no');
  await expect(page.getByText('greet has run.')).toBeVisible();
  await expect(shell.row('last-42')).toBeVisible();
  await expect(steps).toHaveCount(0);

  await press(settings, 'Delete greet');
  await press(settings.getByRole('dialog'), 'Delete');
  await expect(settings.getByText('No snippets yet')).toBeVisible();
});

test('a step can wait for a pattern, and can time out', async ({ page, server, shell }) => {
  const steps = [
    { command: 'echo ready-$((6 * 7)); cat', wait_for: 'ready-42' },
    { command: 'hello', wait_for: 'never', timeout_seconds: 1 },
  ];
  const { id } = await server.call<Snippet>('POST', 'snippets', { name: 'slow', steps });
  await shell.choose('Terminal actions', 'Run a snippet');
  await page.getByRole('button', { name: /slow/ }).click();
  await submit(page);
  await expect(page.getByRole('alert')).toContainText('Step 2 timed out');

  // The form keeps what it was given.
  const before = await server.call<Snippet>('GET', `snippets/${id}`);
  await page.goto(`${server.url}snippets`);
  await press(page, 'Edit slow');
  await submit(page);
  expect((await server.call<Snippet>('GET', `snippets/${id}`)).steps).toEqual(before.steps);
});
