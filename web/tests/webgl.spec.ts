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

test('a light theme darkens pale text', async ({ home, server }) => {
  await home.getByRole('button', { name: 'New sandbox' }).click();
  const shell = await new Shell(home, server).ready();
  await shell.enter(String.raw`clear; printf '\033[?25l\033[38;2;255;255;200m%s' PALE{,,}; cat`);
  await shell.call('POST', 'wait', { pattern: '^PALEPALEPALE$' });

  const darkestRed = async (): Promise<number> => {
    const png = await home.locator('.xterm-screen').screenshot();
    return home.evaluate(async (base64) => {
      const image = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))]));
      const canvas = new OffscreenCanvas(200, 20).getContext('2d') as OffscreenCanvasRenderingContext2D;
      canvas.drawImage(image, 0, 0);
      return Math.min(...canvas.getImageData(0, 0, 200, 20).data.filter((_, index) => index % 4 === 0));
    }, png.toString('base64'));
  };
  // Darker than it was printed, and lighter than the prompt that stood there before.
  await expect.poll(() => darkestRed().then((red) => red > 100 && red < 200)).toBe(true);
});
