import { expect, test } from './support/fixtures';

test.use({ permissions: ['clipboard-read', 'clipboard-write'] });

const readClipboard = (): Promise<string> => navigator.clipboard.readText();
const writeClipboard = (text: string): Promise<void> => navigator.clipboard.writeText(text);

test('a paste of 1 MiB arrives whole', async ({ page, shell }) => {
  const text = Array.from({ length: 65_536 }, (_, line) => `${String(line).padStart(15, '.')}\n`).join('');
  await page.evaluate(writeClipboard, text);
  await shell.run('true', 'cat > /tmp/pasted; echo "pa"sted');
  await page.keyboard.press('Control+Shift+V');
  // The kernel drops echo that is not read in time, so the screen cannot tell when all has arrived.
  await expect.poll(async () => (await shell.file('/tmp/pasted')).length).toBe(text.length);
  await page.keyboard.press('Control+D');
  await expect(shell.row(/pasted$/)).toBeVisible();
  expect((await shell.file('/tmp/pasted')).equals(Buffer.from(text))).toBe(true);
});

test('pasted text cannot end its own brackets', async ({ page, shell }) => {
  await page.evaluate(writeClipboard, 'one\x1b[201~two');
  await shell.recordInput(String.raw`printf '\033[?2004h'`);
  await page.keyboard.press('Control+Shift+V');
  await expect.poll(() => shell.received()).toBe('\x1b[200~one[201~two\x1b[201~');
});

test('a selection is copied', async ({ page, shell }) => {
  await shell.run('clear; echo selected words');
  await page.mouse.dblclick(...(await shell.pointAt(0, 2)));
  await page.keyboard.press('Control+Shift+C');
  await expect.poll(() => page.evaluate(readClipboard)).toBe('selected');
});

test('a program can set the clipboard, but not on replay, and cannot read it', async ({ page, shell }) => {
  await shell.run(String.raw`printf '\033]52;c;%s\a' $(printf 'für dich' | base64)`);
  await expect.poll(() => page.evaluate(readClipboard)).toBe('für dich');

  await page.evaluate(writeClipboard, 'private');
  await page.reload();
  await shell.ready();
  await shell.recordInput(String.raw`stty raw -echo; printf '\033]52;c;?\a'`);
  await page.keyboard.type('.');
  await expect.poll(() => shell.received()).toMatch(/\.$/);
  expect(await shell.received()).not.toContain(btoa('private'));
  expect(await page.evaluate(readClipboard)).toBe('private');
});

test('a click past column 95 arrives as raw bytes', async ({ page, shell }) => {
  await shell.recordInput(String.raw`printf '\033[?1000h'`);
  await page.mouse.click(...(await shell.pointAt(4, 119)));
  await expect.poll(() => shell.received()).toBe('\x1b[M\x20\x98\x25\x1b[M\x23\x98\x25');
});

test('a query gets one answer, and attaching sends nothing', async ({ page, shell }) => {
  await shell.recordInput(String.raw`seq 500; stty raw -echo; printf '\033[?1004h\033[5n'`);
  await page.keyboard.type('.');
  await expect.poll(() => shell.received()).toMatch(/\.$/);
  const before = await shell.received();
  expect(before.split('\x1b[0n')).toHaveLength(2);

  const history = page.waitForResponse(/snapshot$/);
  await page.reload();
  await history;
  await expect(page.getByText('Loading history')).toBeHidden();
  await page.keyboard.type('!');
  await expect.poll(() => shell.received()).toBe(`${before}!`);
});

test('an input method and a phone keyboard give each character once', async ({ context, page, shell }) => {
  await shell.recordInput();
  const devtools = await context.newCDPSession(page);
  const processKey = { type: 'rawKeyDown', windowsVirtualKeyCode: 229, key: 'Process' } as const;
  for (const text of ['n', 'に', 'にほ', '日本']) {
    await devtools.send('Input.dispatchKeyEvent', processKey);
    await devtools.send('Input.imeSetComposition', { text, selectionStart: text.length, selectionEnd: text.length });
  }
  await devtools.send('Input.insertText', { text: '日本' });
  const received = async (): Promise<string> => (await shell.file('/tmp/received')).toString();
  await expect.poll(received).toBe('日本');

  // A phone's keyboard can deliver several keys before any timer runs.
  await page.evaluate(() => {
    for (const char of 'abc') {
      document.activeElement?.dispatchEvent(new KeyboardEvent('keydown', { keyCode: 229, bubbles: true }));
      document.execCommand('insertText', false, char);
    }
  });
  await page.keyboard.type('.');
  await expect.poll(received).toBe('日本abc.');
});

test('in screen-reader mode, keys and dictated text arrive once', async ({ page, shell }) => {
  await shell.recordInput();
  await shell.choose('Account', 'Preferences');
  await page.getByLabel('Screen-reader mode').check();
  await page.keyboard.press('Escape');
  await shell.ready();
  await page.keyboard.type('Keys, ');
  await page.keyboard.insertText('dictated');
  await page.keyboard.type('.');
  await expect.poll(() => shell.received()).toBe('Keys, dictated.');
});

test.describe('on a phone', () => {
  test.use({ viewport: { width: 390, height: 700 }, hasTouch: true, isMobile: true });

  test('the key bar has Esc, Ctrl, Tab and arrows', async ({ page, shell }) => {
    await shell.recordInput(String.raw`printf '\033[?1h'`);
    const keys = page.getByRole('toolbar', { name: 'Keys' });
    for (const name of ['Esc', 'Tab', 'Up', 'Left', 'Ctrl', 'Right', 'Ctrl'])
      await keys.getByRole('button', { name }).tap();
    await page.keyboard.type('cc');
    await expect.poll(() => shell.received()).toBe('\x1b\t\x1bOA\x1bOD\x1b[1;5C\x03c');
  });

  test('a finger scrolls the history', async ({ context, page, shell }) => {
    await shell.run('seq 100');
    await expect(shell.row(/^55$/)).toBeHidden();
    const devtools = await context.newCDPSession(page);
    await devtools.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints: [{ x: 200, y: 100 }] });
    await devtools.send('Input.dispatchTouchEvent', { type: 'touchMove', touchPoints: [{ x: 200, y: 550 }] });
    await devtools.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
    await expect(shell.row(/^55$/)).toBeVisible();
  });
});
