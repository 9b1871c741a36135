import { choose, fill, pick, press, pressForTab, submit } from './support/controls';
import { expect, test } from './support/fixtures';
import type { Shell } from './support/shell';

/** One large terminal without a cursor, which also writes down the lines that it gets. */
const DESKTOP = String.raw`export DISPLAY=:1
Xvnc :1 -rfbport 5901 -localhost -SecurityTypes None -displayfd 3 3>&1 | {
  read ready
  xterm -geometry 300x100+0+0 -bg blue -fg white -e sh -c 'printf "\033[?25l"; cat > /tmp/typed'
}`;

async function offer(shell: Shell, kind: string, port: number, command: string): Promise<void> {
  await choose(shell.page, 'Machine actions', 'Rename or edit');
  await shell.page.getByText('More', { exact: true }).click();
  await pick(shell.page, 'Desktop', kind);
  await fill(shell.page, { 'Desktop’s port': String(port), 'Desktop’s command': command });
  await submit(shell.page);
}

test('a VNC desktop takes keys, text and the window’s size, unless it is view-only', async ({
  context,
  page,
  shell,
}) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  await shell.exec(`cat > /tmp/desktop <<'END'\n${DESKTOP}\nEND`);
  await offer(shell, 'VNC server', 5901, 'sh /tmp/desktop');
  await press(page, 'Desktop');
  const desktop = page.getByRole('region', { name: 'Desktop' });
  const [canvas, clipboard] = [desktop.locator('canvas'), desktop.getByRole('button', { name: 'Clipboard' })];
  /** Of the top left corner, where the typed text shows. */
  const count = (color: 'blue' | 'white'): Promise<number> =>
    canvas.evaluate((element: HTMLCanvasElement, wanted) => {
      const { data } = element.getContext('2d')?.getImageData(2, 2, 200, 100) ?? { data: [] };
      return [...data].filter(
        (red, at) => at % 4 === 0 && (data[at + 2] ?? 0) > 200 && red > 128 === (wanted === 'white'),
      ).length;
    }, color);

  await expect.poll(() => count('blue')).toBeGreaterThan(19_000);
  await canvas.click();
  await expect.poll(() => count('white')).toBe(0);
  await page.keyboard.type('Hello\n');
  await expect.poll(() => shell.text('/tmp/typed')).toBe('Hello\n');
  await expect.poll(() => count('white')).toBeGreaterThan(0);

  await page.evaluate(() => navigator.clipboard.writeText('pasted\n'));
  await page.keyboard.press('Shift+Insert');
  await expect.poll(() => shell.text('/tmp/typed')).toBe('Hello\npasted\n');
  await shell.exec('printf copié | DISPLAY=:1 xclip -selection clipboard > /dev/null 2>&1');
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe('copié');

  await page.setViewportSize({ width: 900, height: 600 });
  await expect(canvas).toHaveAttribute('width', '900');

  const before = await count('white');
  const watching = page.waitForEvent('websocket', (socket) => socket.url().includes('view_only=true'));
  await desktop.getByLabel('View only').check();
  await watching;
  await expect(desktop.getByRole('status')).toHaveCount(0);
  await expect.poll(() => count('white')).toBe(before);
  await canvas.click();
  await page.keyboard.type('unseen\n');
  expect(await count('white')).toBe(before);

  await desktop.getByLabel('View only').uncheck();
  await expect(clipboard).toBeEnabled();
  await choose(page, 'Machine actions', 'Pause');
  await press(desktop, 'Wake it');
  await expect(clipboard).toBeEnabled();
  await canvas.click();
  await page.keyboard.type('again\n');
  await expect.poll(() => shell.text('/tmp/typed')).toBe('Hello\npasted\nagain\n');

  await page.getByRole('navigation', { name: 'Tabs' }).locator('[aria-current=false]').click();
  await shell.ready();
  await shell.run('true');
});

test('a desktop that fails says why, and a web client opens as a preview', async ({ page, shell, allowedErrors }) => {
  allowedErrors.push(/status of 50\d.*desktop\/start/);
  await offer(shell, 'VNC server', 5901, `sh -c 'echo no display >&2; exit 7'`);
  await press(page, 'Desktop');
  await expect(page.getByRole('region', { name: 'Desktop' })).toContainText('ended with 7. no display');

  await shell.exec('mkdir /tmp/site; cd /tmp/site; echo "<h1>Client</h1>" > index.html; touch favicon.ico');
  await offer(shell, 'Web client', 3000, 'busybox httpd -f -p 3000 -h /tmp/site');
  const tab = await pressForTab(page, page, 'Open the desktop');
  await expect(tab.getByRole('heading')).toHaveText('Client');
  expect(new URL(tab.url()).hostname).toBe(`3000-${shell.machineId}.localhost`);
});
