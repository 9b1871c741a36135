import { expect, LINK_ERRORS, test } from './support/fixtures';
import type { Shell } from './support/shell';

async function search(shell: Shell, text: string): Promise<void> {
  await shell.page.keyboard.press('Control+Shift+F');
  await shell.page.getByRole('textbox', { name: 'Search history' }).fill(text);
}

test('the screen comes first, and all 50,000 lines behind it while output goes on', async ({ page, shell }) => {
  await shell.run(`seq -f 'line-%g.' 49000`);
  let release = (): void => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  await page.route(/snapshot$/, async (route) => {
    const response = await route.fetch();
    await shell.run('echo after-$((6 * 7))');
    release();
    await route.fulfill({ response });
  });
  await page.reload();
  await released;

  await expect(page.getByText('Loading history')).toBeHidden();
  await expect(shell.row('after-42')).toHaveCount(1);
  await shell.run('echo still typing');
  await search(shell, 'line-1.');
  await expect(shell.row(/^line-1\.$/)).toBeVisible();
  await expect(page.getByRole('search')).toContainText('1 of 1');
});

test('history that was missed in a gap is filled in', async ({ page, relay, farShell: shell, allowedErrors }) => {
  allowedErrors.push(LINK_ERRORS);
  const gaps: string[] = [];
  page.on('websocket', (socket) =>
    socket.on(
      'framereceived',
      ({ payload }) => typeof payload === 'string' && payload.includes('"gap"') && gaps.push(payload),
    ),
  );
  relay.refusing = true;
  relay.cut();
  await shell.call('POST', 'input', { text: `seq -f 'missed-%g.${'x'.repeat(100)}' 40000; echo "fin"ished\r` });
  await shell.call('POST', 'wait', { pattern: '^finished' });
  relay.refusing = false;

  await expect(shell.row(/^finished/)).toBeVisible();
  expect(gaps).toHaveLength(1);
  await search(shell, 'missed-1.');
  await expect(shell.row('missed-1.x')).toBeVisible();
});

test('search steps through matches, by text or pattern', async ({ page, shell }) => {
  await shell.run(`clear; echo Needle-$((1)); seq 100; echo needle-$((2)); seq 100`);
  const bar = page.getByRole('search');
  await search(shell, 'needle-');
  await expect(shell.row('needle-2')).toBeVisible();
  await page.keyboard.press('Enter');
  await expect(shell.row('Needle-1')).toBeVisible();
  await expect(bar).toContainText('1 of 2');
  await bar.getByRole('button', { name: 'Match case' }).click();
  await expect(bar).toContainText('1 of 1');
  await bar.getByRole('button', { name: 'Regular expression' }).click();
  await bar.getByRole('textbox').fill('(');
  await expect(bar).toContainText('Invalid');
  await bar.getByRole('textbox').fill('^10+$');
  await expect(bar).toContainText('of 4');
  await page.keyboard.press('Escape');
  await shell.run('echo back');
});

test('prompts can be jumped to, also after a reload', async ({ page, shell }) => {
  await shell.run('seq 101 160');
  await shell.run('seq 201 260');
  for (const step of [() => {}, () => page.reload()]) {
    await step();
    await shell.ready();
    await expect(shell.row(/^260$/)).toBeVisible();
    for (const [key, command] of [
      ['Up', 'seq 201'],
      ['Up', 'seq 101'],
      ['Down', 'seq 201'],
    ]) {
      await page.keyboard.press(`Control+Shift+Arrow${key}`);
      await expect(shell.row('').first()).toContainText(command);
    }
  }
});

test('commands are listed with folder, exit code and duration', async ({ page, shell }) => {
  await shell.run('cd /usr');
  await shell.run('seq 301 400');
  await page.keyboard.press('Control+Shift+L');
  const items = page.getByRole('complementary', { name: 'Commands' }).getByRole('listitem');
  await expect(items.first()).toContainText('seq 301 400');
  await shell.enter('read line; (exit 7)');
  await expect(items.first()).toHaveText(/read line; \(exit 7\)\s+\/usr\s+running/);
  await shell.enter('');
  await expect(items.first()).toHaveText(/exit 7\s+[\d.]+ m?s/);
  await items.nth(1).click();
  await expect(shell.row(/^301$/)).toBeVisible();
});

test('a long command that ends in another tab gives a notice', async ({ page, shell }) => {
  await shell.choose('Account', 'Preferences');
  await page.getByRole('combobox', { name: 'Long command' }).selectOption('1');
  await page.keyboard.press('Escape');
  await shell.ready();
  await shell.run('true', 'read line; sleep 1; false');
  await page.keyboard.press('Control+Shift+Enter');
  await shell.prompted();
  await shell.call('POST', 'input', { text: '\r' });

  await expect(page.getByRole('region', { name: 'Notifications' })).toContainText('failed with code 1');
  await expect(page.getByRole('img', { name: 'A command has ended' })).toBeVisible();
  await page.getByRole('button', { name: 'Show' }).click();
  await expect(shell.row('read line')).toBeVisible();
  await expect(page.getByRole('img', { name: 'A command has ended' })).toBeHidden();
});

test('a long command that ends behind another window gives a desktop notice', async ({ context, page, shell }) => {
  await context.grantPermissions(['notifications']);
  await shell.choose('Account', 'Preferences');
  await page.getByRole('combobox', { name: 'Long command' }).selectOption('1');
  await page.getByLabel('Desktop notices').check();
  await page.keyboard.press('Escape');
  await shell.ready();
  // A browser without a desktop never loses the focus, and has nowhere to show a notice.
  const notices = await page.evaluateHandle(() => {
    const bodies: unknown[] = [];
    document.hasFocus = () => false;
    window.Notification = new Proxy(Notification, {
      construct: (Real, [title, options]) => {
        bodies.push(options.body);
        return new Real(title, options);
      },
    });
    return bodies;
  });
  await shell.run('true', 'read line; sleep 1');
  await shell.enter('');
  await expect.poll(() => notices.jsonValue()).toEqual([expect.stringContaining('sleep 1” finished')]);
});
