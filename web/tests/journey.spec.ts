import { readdirSync, readFileSync } from 'node:fs';
import { expect, LINK_ERRORS, logIn, newSandbox, test } from './support/fixtures';
import { startNginx } from './support/nginx';
import { ADMIN, freePort } from './support/server';
import { Shell } from './support/shell';

test('a newcomer gets a shell that outlives the tab and the server', async ({ context, page, startServer }) => {
  const server = await startServer({ needsSetup: true });
  await page.goto(server.url);
  await expect(page.getByText('Open the set-up link')).toBeVisible();
  await page.goto(/http\S+setup#token=\S+/.exec(server.output)?.[0] ?? 'no link was printed');
  await page.getByLabel('Email').fill(ADMIN.email);
  await page.getByLabel('Password').fill(ADMIN.password);
  await page.keyboard.press('Enter');
  await expect(page.getByText('No machines yet')).toBeVisible();
  expect(page.url()).toBe(server.url);

  const before = await newSandbox(page, server);
  // The script renames itself, which can be seen and answered from outside the sandbox while no server runs.
  const name = `wait-${server.port}`;
  const script = `sleep 600 &
    trap 'echo meanwhile; printf ${name}-ok > /proc/$$/comm; kill $!' USR1
    printf ${name} > /proc/$$/comm
    wait; read line`;
  await before.run('echo "first pid $$"');
  await before.exec(`cat > /tmp/wait <<'END'\n${script}\nEND`);
  await before.enter('bash /tmp/wait');
  const pid = /first pid (\d+)/.exec(await before.screen.innerText())?.[1];
  await expect.poll(() => processNamed(name)).toBeDefined();

  await page.close();
  await server.kill('SIGKILL');
  process.kill(Number(processNamed(name)), 'SIGUSR1');
  await expect.poll(() => processNamed(`${name}-ok`)).toBeDefined();
  await server.start();

  const after = new Shell(await context.newPage(), server);
  await after.page.goto(server.url);
  await after.page.getByRole('row').getByRole('link').click();
  await after.ready();
  await expect(after.row(`first pid ${pid}`)).toBeVisible();
  await expect(after.row('meanwhile')).toBeVisible();
  await after.enter('');
  await after.enter('echo "second pid $$"');
  await expect(after.row(`second pid ${pid}`)).toBeVisible();
  expect(await after.terminals()).toHaveLength(1);
});

test('an open page rides out a killed server', async ({ page, startServer, allowedErrors }) => {
  allowedErrors.push(LINK_ERRORS);
  const server = await startServer();
  await page.goto(server.url);
  await logIn(page);
  const shell = await newSandbox(page, server);
  await shell.run('kept=42');

  await server.kill('SIGKILL');
  await expect(page.getByText('Reconnecting')).toBeVisible();
  await shell.enter('echo "kept $kept"');
  await server.start();
  await expect(shell.row('kept 42')).toHaveCount(1);
  await expect(page.getByText('Reconnecting')).toHaveCount(0);

  await server.call('POST', `machines/${shell.machineId}/terminals`, { name: 'later' });
  await expect(page.getByRole('button', { name: 'later', exact: true })).toBeVisible();
});

test('everything keeps the prefix behind nginx', async ({ context, page, startServer }) => {
  const port = await freePort();
  const base = `http://127.0.0.1:${port}/t/`;
  const server = await startServer({ prefix: '/t/', args: ['--public-url', base, '--trusted-proxy', '127.0.0.1/32'] });
  const stopNginx = await startNginx(port, server.port);
  const addresses: string[] = [];
  page.on('request', (request) => addresses.push(request.url()));
  page.on('websocket', (socket) => addresses.push(socket.url().replace('ws', 'http')));
  try {
    await page.goto(`${base}admin/members`);
    await logIn(page);
    await expect(page.getByRole('heading', { name: 'Members' })).toBeVisible();
    const shell = await newSandbox(page, server);
    await shell.run('seq 1000');
    await page.reload();
    await shell.ready();
    await expect(shell.row(/^1000$/)).toBeVisible();
    await expect.poll(() => addresses.some((address) => address.endsWith('/snapshot'))).toBe(true);
    await page.getByRole('link', { name: 'Machines' }).click();

    await expect(page).toHaveURL(base);
    expect(addresses.filter((address) => !address.startsWith(base))).toEqual([]);
    expect((await context.cookies()).map(({ path }) => path)).toEqual(Array(2).fill(expect.stringMatching(/^\/t\/?$/)));
  } finally {
    await page.close();
    await stopNginx();
  }
});

/** The id of the process with this name, as this computer sees it. */
function processNamed(name: string): string | undefined {
  return readdirSync('/proc').find((id) => {
    try {
      return /^\d+$/.test(id) && readFileSync(`/proc/${id}/comm`, 'utf8').trim() === name;
    } catch {
      return false;
    }
  });
}
