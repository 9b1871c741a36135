import type { Page } from '@playwright/test';
import { choose, submit } from './support/controls';
import { expect, test } from './support/fixtures';
import { busyboxImage, saved } from './support/image';
import { Shell } from './support/shell';

/** Makes a pull of busybox last for most of a minute. */
const SLOW_BYTES_PER_SECOND = 50_000;

async function createFrom(page: Page, name: string, image: string): Promise<void> {
  await page.getByRole('button', { name: 'Custom sandbox' }).click();
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Image').fill(image);
  await submit(page);
}

test('a sandbox shows the progress of its pull, or why it failed', async ({
  home,
  server,
  registry,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 409/);
  await registry.push('slow', busyboxImage('pulled-slowly'));
  registry.relay.bytesPerSecond = SLOW_BYTES_PER_SECOND;
  await createFrom(home, 'slow', registry.nameOf('slow'));
  await expect(home.getByRole('progressbar')).toHaveAttribute('value', /^[1-9]/);
  const list = await home.context().newPage();
  await list.goto(server.url);
  const bar = list.getByRole('row', { name: 'slow' }).getByRole('progressbar');
  await expect(bar).not.toHaveAttribute('value', (await bar.getAttribute('value')) ?? '');

  registry.relay.bytesPerSecond = Infinity;
  await expect(list.getByRole('row', { name: 'slow' })).toContainText('Running');
  await expect(bar).toHaveCount(0);
  await list.close();
  const shell = await new Shell(home, server).prompted();
  await shell.run('cat /etc/flavour');
  await expect(shell.row('pulled-slowly')).toBeVisible();

  await home.getByRole('link', { name: 'Machines' }).click();
  await createFrom(home, 'late', registry.nameOf('late'));
  await expect(home.getByRole('heading', { name: 'late has failed' })).toBeVisible();
  await expect(home.getByRole('main')).toContainText(registry.nameOf('late'));
  await registry.push('late', busyboxImage('pulled-late'));
  await home.getByRole('button', { name: 'Start', exact: true }).click();
  await shell.prompted();
  expect(await shell.terminals()).toHaveLength(1);
});

test('an administrator pulls, imports, prunes and deletes images', async ({ home, registry, allowedErrors }) => {
  allowedErrors.push(/status of 4\d\d.*images\/import/);
  const [pulled, imported] = [registry.nameOf('pulled'), registry.nameOf('imported')];
  await registry.push('pulled', busyboxImage('pulled'));
  registry.relay.bytesPerSecond = SLOW_BYTES_PER_SECOND;
  await choose(home, 'Account', 'Images');
  await home.getByRole('button', { name: 'Pull', exact: true }).click();
  await home.getByRole('combobox', { name: 'Image' }).fill(pulled);
  await submit(home);
  const row = home.getByRole('row', { name: pulled });
  await expect(row.getByRole('progressbar')).toHaveAttribute('value', /^[1-9]/);
  registry.relay.bytesPerSecond = Infinity;
  await expect(row.getByRole('cell').nth(1)).toContainText(/[KM]iB/);

  const pick = (buffer: Buffer): Promise<void> =>
    home.getByLabel('File', { exact: true }).setInputFiles({ name: 'app.tar', mimeType: 'application/x-tar', buffer });
  await home.getByRole('button', { name: 'Import', exact: true }).click();
  await pick(Buffer.from('not an archive'));
  await home.getByRole('dialog').getByRole('button', { name: 'Import' }).click();
  await expect(home.getByRole('alert')).toBeVisible();
  await pick(saved(busyboxImage('imported'), imported));
  await submit(home);

  await home.getByRole('link', { name: 'Machines' }).click();
  await home.getByRole('button', { name: 'Custom sandbox' }).click();
  for (const name of ['host', pulled, imported]) await expect(home.locator(`option[value="${name}"]`)).toHaveCount(1);
  await home.goBack();

  await home.getByRole('button', { name: 'Prune' }).click();
  await submit(home);
  await expect(row).toHaveCount(0);
  await home.getByRole('button', { name: `Delete ${imported}` }).click();
  await submit(home);
  await expect(home.getByText('No images yet')).toBeVisible();
});
