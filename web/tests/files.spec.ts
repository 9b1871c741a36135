import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { choose, fill, press, submit } from './support/controls';
import { expect, LINK_ERRORS, test } from './support/fixtures';
import { FilePanel } from './support/panel';

const PIECE_BYTES = 4 << 20;

test('the panel follows the terminal, changes files and keeps a history', async ({ page, shell, allowedErrors }) => {
  allowedErrors.push(/status of 409.*files\/copy/);
  const panel = await FilePanel.open(shell);
  await expect(panel.element).toContainText('This folder is empty');
  await shell.run('echo one > a.txt; echo two > b.txt');
  await expect(panel.entries).toHaveText(['a.txt', 'b.txt']);

  await choose(page, 'Folder actions', 'New folder');
  await fill(page, { Name: 'sub' });
  await submit(page);
  await panel.act('a.txt', 'Copy');
  await fill(page, { 'Name of the copy': 'b.txt' });
  await page.keyboard.press('Enter');
  await page.getByLabel('Replace what is there').check();
  await submit(page);
  await panel.act('b.txt', 'Change mode');
  await fill(page, { Mode: '750' });
  await submit(page);
  await panel.act('b.txt', 'Rename or move');
  await fill(page, { 'New name': 'sub/needle.sh' });
  await submit(page);
  await panel.act('a.txt', 'Delete');
  await submit(page);
  await expect(panel.entries).toHaveText(['sub']);
  expect(await shell.exec('cd /tmp/w/sub; stat -c %a needle.sh; cat needle.sh')).toBe('750\none\n');

  await fill(page, { 'Search by name': 'NEED' });
  await expect(panel.entries).toHaveText(['sub/needle.sh']);
  await choose(page, 'Folder actions', 'History');
  await expect(page.getByRole('dialog').locator('td.main')).toHaveText([
    /File deleted\s*\/tmp\/w\/a.txt/,
    /File moved\s*\/tmp\/w\/b.txt → \/tmp\/w\/sub\/needle.sh/,
    /File mode changed\s*\/tmp\/w\/b.txt · 0?750/,
    /File copied\s*\/tmp\/w\/a.txt → \/tmp\/w\/b.txt/,
    /File folder made\s*\/tmp\/w\/sub/,
  ]);
  await page.keyboard.press('Escape');

  await page.mouse.click(...(await shell.pointAt(0, 0)));
  await shell.run('cd sub');
  await expect(panel.folder).toHaveText('sub');
  await expect(panel.entries).toHaveText(['needle.sh']);
});

test('dropped folders arrive, a cut upload resumes, and folders come back as archives', async ({
  page,
  farShell: shell,
  relay,
  allowedErrors,
}) => {
  allowedErrors.push(LINK_ERRORS, /status of (409|412).*files\/content/);
  const here = test.info().outputPath();
  const [tree, note, large] = [`${here}/tree`, `${here}/tree/deep/note.txt`, `${here}/large.bin`];
  for (const folder of ['deep', 'empty']) mkdirSync(`${tree}/${folder}`, { recursive: true });
  writeFileSync(note, 'first');
  utimesSync(note, 1e9, 1e9);
  writeFileSync(large, randomBytes(2 * PIECE_BYTES + 1));

  const panel = await FilePanel.open(shell, 'echo old > note.txt');
  await panel.drop([tree]);
  await expect(page.getByText('Uploaded 1 file to /tmp/w.')).toBeVisible();
  expect(await shell.exec('stat -c %Y /tmp/w/tree/deep/note.txt')).toBe('1000000000\n');
  const archive = await panel.download('tree');
  expect(archive.suggestedFilename()).toBe('tree.tar');
  expect(execFileSync('tar', ['tf', await archive.path()]).toString()).toMatch(/deep\/note.txt\n.*empty/s);

  await panel.drop([note], shell.screen);
  await expect(panel.element.getByRole('alert')).toContainText('/tmp/w/note.txt exists');
  expect(await shell.text('/tmp/w/note.txt')).toBe('old\n');
  await press(panel.element, 'Replace');
  await expect.poll(() => shell.text('/tmp/w/note.txt')).toBe('first');

  const offsets: number[] = [];
  await page.route(/large\.bin.*offset=/, (route) => {
    const offset = Number(new URL(route.request().url()).searchParams.get('offset'));
    if (offset === PIECE_BYTES && !offsets.includes(offset)) {
      relay.refusing = true;
      relay.cut();
    }
    offsets.push(offset);
    return route.continue();
  });
  await panel.drop([large]);
  await expect(panel.element).toContainText('The link is down');
  await expect(panel.element.getByRole('progressbar')).toHaveJSProperty('value', PIECE_BYTES);
  await shell.exec('test ! -e /tmp/w/large.bin');
  relay.refusing = false;
  await expect(panel.entries).toHaveText(['large.bin', 'note.txt', 'tree']);
  expect(offsets).toEqual([0, 0, 1, 1, 2].map((pieces) => pieces * PIECE_BYTES));
  expect(readFileSync(await (await panel.download('large.bin')).path()).equals(readFileSync(large))).toBe(true);
});

test('the editor changes only what was edited, and notices other changes', async ({ page, shell, allowedErrors }) => {
  allowedErrors.push(/status of 412/);
  const panel = await FilePanel.open(
    shell,
    String.raw`printf '\357\273\277a\r\nb\r\n' > dos; printf 'a\r\nb\nc\r' > mixed; printf 'caf\351' > latin
      echo a > plain; ln -s plain link`,
  );
  const [dialog, editor] = [page.getByRole('dialog'), page.locator('.cm-content')];
  const edit = async (name: string | RegExp, text: string): Promise<void> => {
    await panel.element.getByRole('button', { name, exact: true }).click();
    await expect(editor).toBeFocused();
    await page.keyboard.type(text);
  };
  const expectSaved = async (name: string, text: string): Promise<void> => {
    await expect(dialog.getByRole('status')).toContainText('Saved');
    expect(await shell.text(`/tmp/w/${name}`)).toBe(text);
    await page.keyboard.press('Escape');
    await expect(dialog).toHaveCount(0);
  };

  for (const [name, saved] of Object.entries({ dos: '\ufeffé\r\na\r\nb\r\n', mixed: 'é\na\r\nb\nc\r' })) {
    await edit(name, 'é\n');
    await page.keyboard.press('Control+s');
    await expectSaved(name, saved);
  }

  await edit('plain', 'mine ');
  await shell.exec('echo theirs > /tmp/w/plain');
  await expect(dialog).toContainText('has changed in the machine');
  await page.keyboard.press('Escape');
  await press(page.getByRole('dialog', { name: 'Discard your changes?' }), 'Cancel');
  await press(dialog, 'Reload');
  await expect(editor).toHaveText('theirs');
  await expectSaved('plain', 'theirs\n');

  // No watch tells of a change behind a link, so this one is the server's refusal.
  await edit(/^link/, 'mine ');
  await shell.exec('echo again > /tmp/w/plain');
  await press(dialog, 'Save');
  await expect(dialog).toContainText('has changed in the machine');
  expect(await shell.text('/tmp/w/plain')).toBe('again\n');
  await press(dialog, 'Overwrite');
  await expectSaved('plain', 'mine theirs\n');

  await press(panel.element, 'latin');
  await expect(dialog).toContainText('not text in UTF-8');
});

test('names stay text, and nothing from a machine runs in the app', async ({ context, page, server, shell }) => {
  const script = '<script>localStorage.ran = 1</script>';
  const panel = await FilePanel.open(
    shell,
    String.raw`touch '<img src=x>' "it's \"q\" #?&+%41"; echo bytes > "$(printf 'caf\351\n2')"
      echo '${script}' > page.html
      echo '<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20">${script}</svg>' > vector.svg
      echo R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7 | base64 -d > dot.gif`,
  );
  const odd = ['<img src=x>', `it's "q" #?&+%41`];
  for (const name of odd) {
    await panel.act(name, 'Delete');
    await submit(page);
  }
  await panel.act(String.raw`caf\xe9\n2`, 'Rename or move');
  await fill(page, { 'New name': String.raw`caf\xe9\n2.txt` });
  await submit(page);
  await expect(panel.entries).toHaveText([String.raw`caf\xe9\n2.txt`, 'dot.gif', 'page.html', 'vector.svg']);
  expect(await shell.exec(String.raw`cat "$(printf '/tmp/w/caf\351\n2.txt')"`)).toBe('bytes\n');

  for (const [name, width] of Object.entries({ 'dot.gif': 1, 'vector.svg': 30 })) {
    await press(panel.element, name);
    await expect(page.getByRole('img', { name })).toHaveJSProperty('naturalWidth', width);
    await page.keyboard.press('Escape');
  }
  for (const name of ['page.html', 'vector.svg']) {
    const tab = await context.newPage();
    const address = `${server.url}api/v1/machines/${shell.machineId}/files/content?path=/tmp/w/${name}`;
    const [download] = await Promise.all([tab.waitForEvent('download'), tab.goto(address).catch(() => {})]);
    expect(download.suggestedFilename()).toBe(name);
  }
  expect(await page.evaluate(() => localStorage.ran)).toBeUndefined();
});
