import { launchOptions } from './support/chromium';
import { expect, test } from './support/fixtures';
import { Shell } from './support/shell';

test.use({ launchOptions: launchOptions('--use-angle=swiftshader', '--enable-unsafe-swiftshader') });

test('WebGL draws, and the DOM takes over when its context is lost', async ({ home, server }) => {
  await home.getByRole('button', { name: 'New sandbox' }).click();
  const shell = await new Shell(home, server).ready();
  await shell.enter('echo drawn-$((6 * 7))');
  await shell.call('POST', 'wait', { pattern: 'drawn-42' });
  await expect(shell.screen).toHaveCount(0);

  await home
    .locator('.xterm-screen canvas:not([class])')
    .first()
    .evaluate((canvas: HTMLCanvasElement) => {
      canvas.getContext('webgl2')?.getExtension('WEBGL_lose_context')?.loseContext();
    });
  await expect(shell.row('drawn-42')).toBeVisible();
});

test('WebGL can be turned off and on', async ({ home, server }) => {
  await home.getByRole('button', { name: 'New sandbox' }).click();
  const shell = await new Shell(home, server).ready();
  await shell.enter('echo drawn-$((6 * 7))');
  await shell.choose('Account', 'Preferences');
  await home.getByLabel('Draw with WebGL').uncheck();
  await expect(shell.row('drawn-42')).toBeVisible();
  await home.getByLabel('Draw with WebGL').check();
  await expect(shell.screen).toHaveCount(0);
});
