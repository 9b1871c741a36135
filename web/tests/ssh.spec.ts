import { execFile, execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { choose, fill, press, submit } from './support/controls';
import { expect, logIn, newSandbox, test } from './support/fixtures';
import { freePort } from './support/server';

test('a pasted key lets ssh in with the dialog’s line, until it is deleted', async ({
  page,
  startServer,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 4\d\d.*ssh-keys$/);
  const server = await startServer({ args: ['--ssh-listen', `127.0.0.1:${await freePort()}`] });
  const key = test.info().outputPath('key');
  const keygen = (...args: string[]): string => execFileSync('ssh-keygen', [...args, '-f', key]).toString();
  keygen('-t', 'ed25519', '-N', '', '-C', 'ada@laptop');
  const [publicKey, fingerprint] = [readFileSync(`${key}.pub`, 'utf8'), keygen('-l').split(' ')[1]];

  await page.goto(server.url);
  await logIn(page);
  await newSandbox(page, server);
  await choose(page, 'Machine actions', 'Connect with SSH');
  const line = await page.getByRole('textbox', { name: 'New shell' }).inputValue();
  const options = `-F /dev/null -i '${key}' -o IdentityAgent=none -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null`;
  const ssh = (): Promise<{ stdout: string }> => promisify(execFile)('sh', ['-c', `${line} ${options} -n echo inside`]);

  await page.getByRole('link', { name: 'SSH keys' }).click();
  await press(page, 'Add key');
  await fill(page, { 'Public key': readFileSync(key, 'utf8') });
  await expect(page.getByRole('alert')).toContainText('This is a private key.');
  await expect(page.getByLabel('Public key')).toBeEmpty();
  await fill(page, { 'Public key': `from="192.0.2.1" ${publicKey}` });
  await press(page, 'Add');
  await expect(page.getByRole('alert')).toContainText('would not be enforced');
  await fill(page, { 'Public key': ` ${publicKey.slice(0, 50)}\r\n${publicKey.slice(50)}` });
  await submit(page);
  const row = page.getByRole('row').filter({ hasText: 'ada@laptop' });
  await expect(row).toContainText(`${fingerprint} Never used`);
  expect((await ssh()).stdout).toBe('inside\n');

  await page.goto(`${server.url}admin/ssh-keys`);
  await expect(row).toContainText(/of admin.*Last used .* from 127.0.0.1/s);
  await press(row, 'Delete ada@laptop');
  await submit(page);
  await expect(page.getByText('No SSH keys')).toBeVisible();
  await expect(ssh()).rejects.toThrow('Permission denied');

  await page.getByRole('link', { name: 'Audit log' }).click();
  for (const text of [`SSH key added ada@laptop · ${fingerprint}`, 'SSH connected', 'SSH key deleted ada@laptop'])
    await expect(page.getByRole('row').filter({ hasText: text })).toBeVisible();
});
