import type { Screen } from '../src/api/types';
import { expect, test } from './support/fixtures';

test.use({ permissions: ['clipboard-read', 'clipboard-write'] });

test('a paste of 240 KB into vim arrives whole', async ({ page, shell }) => {
  const text = Array.from({ length: 10_000 }, (_, line) => `  ${String(line).padStart(21, '.')}`).join('\n');
  await page.evaluate((pasted) => navigator.clipboard.writeText(pasted), text);
  await shell.enter('vim --clean /tmp/pasted; echo "sa"ved');
  await expect(shell.row('[New]')).toBeVisible();
  await page.keyboard.type('i');
  await expect(shell.row('INSERT')).toBeVisible();
  await page.keyboard.press('Control+Shift+V');
  await expect(shell.row(/\.9999\s*$/)).toBeVisible();
  await page.keyboard.press('Escape');
  await expect(shell.row('INSERT')).toBeHidden();
  await page.keyboard.type(':wq\n');
  await expect(shell.row(/^saved/)).toBeVisible();
  expect((await shell.file('/tmp/pasted')).equals(Buffer.from(`${text}\n`))).toBe(true);
});

test('a copy inside tmux reaches the clipboard', async ({ page, shell }) => {
  await shell.enter('tmux');
  await expect(shell.row('[0] 0:')).toBeVisible();
  await shell.enter('tmux set-buffer -w from-tmux');
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe('from-tmux');
});

test('after many resizes under top, the browser and the guest show the same', async ({ page, shell }) => {
  await shell.enter('top -d 600');
  await expect(shell.row('COMMAND')).toBeVisible();
  for (let step = 0; step < 10; step++) {
    const before = (await shell.rows()).length;
    await page.setViewportSize({ width: 500 + step * 61, height: step % 2 ? 600 : 400 });
    await expect(shell.screen.locator('> div')).not.toHaveCount(before);
  }
  await expect(async () => {
    expect(await shell.rows()).toEqual((await shell.call<Screen>('GET', 'screen')).lines);
  }).toPass({ timeout: 20_000 });
});

for (const program of ['zsh', 'fish']) {
  test(`${program} lists its commands and marks its prompts`, async ({ page, shell }) => {
    await shell.choose('Terminal actions', 'Custom terminal');
    await page.getByLabel('Shell or program').fill(program);
    await page.getByLabel('Folder').fill('/usr');
    await page.keyboard.press('Enter');
    await expect(page.getByRole('region', { name: program })).toContainText('#');
    await page.keyboard.press('Control+Shift+L');
    const newest = page.getByRole('complementary', { name: 'Commands' }).getByRole('listitem').first();
    await shell.enter('seq 101 160; false');
    await expect(newest).toHaveText(/seq 101 160; false\s+\/usr\s+exit 1/);
    await shell.enter('seq 201 260');
    await expect(newest).toHaveText(/seq 201 260\s+\/usr\s+exit 0/);
    await expect(shell.row(/^260$/)).toBeVisible();

    for (const command of ['seq 201', 'seq 101']) {
      await page.keyboard.press('Control+Shift+ArrowUp');
      await expect(shell.row('').first()).toContainText(command);
    }
  });
}
