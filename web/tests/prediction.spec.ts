import type { Locator } from '@playwright/test';
import { expect, LINK_ERRORS, test } from './support/fixtures';
import type { Relay } from './support/relay';
import type { Shell } from './support/shell';

const predicted = ({ page }: Shell): Locator => page.locator('.predicted-echo');

/**
 * Types `a` until one is predicted, and holds back the server from then until the returned function is called.
 * That takes two, or more if a busy computer echoes one after its acknowledgement.
 */
async function holdOncePredicting(shell: Shell, relay: Relay): Promise<() => void> {
  for (let count = 1; ; count++) {
    const release = relay.hold();
    await shell.page.keyboard.type('a');
    if (await predicted(shell).isVisible()) return release;
    release();
    await expect(shell.row(new RegExp(`^[$>]\\sa{${count}}`))).toBeVisible();
  }
}

test.beforeEach(async ({ page, relay, farShell: shell, allowedErrors }) => {
  allowedErrors.push(LINK_ERRORS);
  relay.delayMs = 200;
  await page.reload();
  await shell.ready();
  await expect(page.getByTitle('Round trip to the machine')).toHaveText(/\d{3} ms/);
});

test('echo is predicted over the screen, then replaced by the real one', async ({ page, relay, farShell: shell }) => {
  const release = await holdOncePredicting(shell, relay);
  await page.keyboard.type(' guessx');
  await page.keyboard.press('Backspace');
  await expect(predicted(shell)).toHaveText('a guess');
  await expect(shell.row(/^\$\sa+\s*$/)).toBeVisible();
  release();
  await expect(shell.row(/^\$\sa+\sguess\s*$/)).toBeVisible();
  await expect(predicted(shell)).toBeHidden();
});

test('a wrong guess leaves no trace', async ({ page, relay, farShell: shell }) => {
  await shell.run('stty raw -echo', String.raw`printf '\r> '; stdbuf -o0 tr -cd a`);
  await expect(shell.row(/^>/)).toBeVisible();
  const release = await holdOncePredicting(shell, relay);
  await page.keyboard.type(' wrong');
  await expect(predicted(shell)).toHaveText('a wrong');
  release();
  await expect(predicted(shell)).toBeHidden();
  await expect(shell.row(/^>\sa+\s*$/)).toBeVisible();
});

test('a password is never shown', async ({ page, relay, farShell: shell }) => {
  const shown = await page.evaluateHandle(() => {
    const texts: string[] = [];
    const note = (): number => texts.push(document.querySelector('.predicted-echo')?.textContent ?? '');
    new MutationObserver(note).observe(document.body, { subtree: true, childList: true, characterData: true });
    return texts;
  });
  const release = await holdOncePredicting(shell, relay);
  await page.keyboard.type('=; read');
  release();
  await page.keyboard.type(' -sp "Pass""word: " p; echo "length ${#p}"\n');
  await expect(shell.row('Password:')).toBeVisible();
  // Slowly, so that acknowledgements come between the keys.
  await page.keyboard.type('QZQZ QZQZ\n', { delay: 100 });
  await expect(shell.row('length 9')).toBeVisible();

  const everShown = (await shown.jsonValue()).join('');
  expect(everShown).toContain('read');
  expect(everShown).not.toMatch(/[QZ]/);
});
