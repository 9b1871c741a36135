import type { Screen } from '../src/api/types';
import { expect, test } from './support/fixtures';
import { Shell } from './support/shell';

test('the terminal fits its window', async ({ page, shell }) => {
  const wide = await shell.call<Screen>('GET', 'screen');
  await page.setViewportSize({ width: 700, height: 400 });
  await expect.poll(async () => (await shell.call<Screen>('GET', 'screen')).cols).toBeLessThan(wide.cols);
  const { cols, rows } = await shell.call<Screen>('GET', 'screen');
  await shell.run('stty size');
  await expect(shell.row(`${rows} ${cols}`)).toBeVisible();
  await expect(shell.screen.locator('> div')).toHaveCount(rows);
  await expect(shell.screen).toBeInViewport({ ratio: 1 });
});

test('the browser and the guest agree on split, wide and joined characters', async ({ page, shell }) => {
  const atMargin = (text: string): string => String.raw`printf '\033[999C\033[D${text}|\n'`;
  await shell.run(
    String.raw`clear; printf '\342\202'; sleep 0.2; printf '\254\n'; ${['日本', '👩‍💻x', 'é́é'].map(atMargin).join('; ')}`,
  );
  const agree = async (): Promise<void> =>
    expect(await shell.rows()).toEqual((await shell.call<Screen>('GET', 'screen')).lines);
  await expect(agree).toPass({ timeout: 20_000 });
  expect((await shell.rows())[0]).toBe('€');
  await page.reload();
  await expect(agree).toPass({ timeout: 20_000 });
});

test('modes and both screens come back after a reload', async ({ page, shell }) => {
  await shell.run('echo under-$((6 * 7))');
  await shell.run(
    String.raw`printf '\033[?1;1002;1006;1049h'; stty raw -echo`,
    String.raw`head -c 21 > /tmp/received; printf '\033[?1049l'`,
  );
  await page.reload();
  await shell.ready();
  await expect(shell.row(/<\d>/)).toHaveCount(1);
  await expect(shell.row('under-42')).toBeHidden();
  await page.keyboard.press('ArrowUp');
  await page.mouse.click(...(await shell.pointAt(1, 2)));
  await expect(shell.row('under-42')).toBeVisible();
  expect(await shell.received()).toBe('\x1bOA\x1b[<0;3;2M\x1b[<0;3;2m');
});

test('every viewer draws at the size that the rule picks', async ({ context, server, shell }) => {
  await shell.choose('Terminal actions', 'Name and options');
  await shell.page.getByLabel('Size with several writers').selectOption('smallest');
  await shell.page.getByRole('button', { name: 'Save' }).click();
  const large = (await shell.rows()).length;

  const small = new Shell(await context.newPage(), server);
  await small.page.setViewportSize({ width: 600, height: 300 });
  await small.page.goto(shell.page.url());
  await small.ready();
  await shell.ready();
  await shell.run('true');
  expect((await small.rows()).length).toBeLessThan(large);
  await expect(shell.screen.locator('> div')).toHaveCount((await small.rows()).length);
  await small.page.close();
  await expect(shell.screen.locator('> div')).toHaveCount(large);
});

test('the last output comes before the exit code, and both survive a reload', async ({ page, shell }) => {
  await shell.enter('seq 20000; exit 3');
  for (const step of [() => {}, () => page.reload()]) {
    await step();
    await expect(page.getByText('Exited with code 3')).toBeVisible();
    await expect(shell.row(/^20000$/)).toBeVisible();
  }
  await page.getByRole('button', { name: 'Close', exact: true }).click();
  await page.getByRole('button', { name: 'Open a terminal' }).click();
  await shell.prompted();
});

test('only http links open', async ({ context, page, server, shell }) => {
  const link = (address: string, text: string): string => String.raw`\033]8;;${address}\a${text}\033]8;;\a\n`;
  const [plain, marked] = [`${server.url}healthz?plain`, `${server.url}healthz?marked`];
  await shell.run(
    String.raw`clear; printf '${link('javascript:alert(1)', 'script')}${plain}\n${link(marked, 'marked')}'`,
  );
  await page.mouse.click(...(await shell.pointAt(0, 2)));

  for (const [index, address] of [plain, marked].entries()) {
    await page.mouse.move(...(await shell.pointAt(index + 1, 2)));
    await expect(page.locator('.xterm-cursor-pointer')).toBeAttached();
    const opened = context.waitForEvent('page');
    await page.mouse.click(...(await shell.pointAt(index + 1, 2)));
    await expect(await opened).toHaveURL(address);
    expect(await (await opened).evaluate(() => window.opener)).toBeNull();
  }
  expect(context.pages()).toHaveLength(3);
});

test('theme, font size and screen-reader mode apply at once and stay', async ({ page, shell }) => {
  const { cols } = await shell.call<Screen>('GET', 'screen');
  await shell.choose('Account', 'Preferences');
  await page.getByLabel('Terminal theme').selectOption('Nord');
  await page.getByLabel('Font size').selectOption('20');
  await page.getByLabel('Screen-reader mode').check();
  await expect.poll(async () => (await shell.call<Screen>('GET', 'screen')).cols).toBeLessThan(cols);

  await page.reload();
  await shell.ready();
  await expect(shell.screen).toHaveCSS('font-size', '20px');
  await page.keyboard.type(
    String.raw`echo spoken-$((6 * 7)); stty raw -echo; printf '\033]11;?\a'; cat > /tmp/received` + '\n',
  );
  await expect(page.getByRole('listitem').filter({ hasText: 'spoken-42' })).toBeAttached();
  await expect.poll(() => shell.received()).toContain('rgb:2e2e/3434/4040');
});

test('inverse text takes the colour of the background, light or dark', async ({ page, shell }) => {
  await shell.run(String.raw`clear; printf '\033[7minverse\033[m\n'`);
  const text = shell.screen.getByText('inverse', { exact: true });
  await expect(text).toHaveCSS('color', 'rgb(255, 255, 255)');
  await shell.choose('Account', 'Preferences');
  await page.getByLabel('Appearance').selectOption('dark');
  await expect(text).toHaveCSS('color', 'rgb(13, 15, 18)');
});
