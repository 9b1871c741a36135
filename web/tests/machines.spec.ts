import type { Machine, System } from '../src/api/types';
import { choose, submitted } from './support/controls';
import { expect, logIn, newSandbox, test } from './support/fixtures';
import { Shell } from './support/shell';

test('keys typed from the click on reach the shell', async ({ home, relay, server }) => {
  await home.goto(relay.url);
  await logIn(home);
  await expect(home.getByText('No machines yet')).toBeVisible();
  const release = relay.hold();
  await home.getByRole('button', { name: 'New sandbox' }).click();
  await home.keyboard.type('echo early-$((6 * 7))\n');
  await expect(home.getByText('Starting the sandbox')).toBeVisible();
  release();

  const shell = new Shell(home, server);
  await expect(shell.row('early-42')).toHaveCount(1);
  expect(await shell.terminals()).toHaveLength(1);
  await expect(home.getByRole('navigation', { name: 'Tabs' }).locator('[aria-current]')).toHaveCount(1);
});

test('the list follows the server, and deleting asks first', async ({ home, server }) => {
  await expect(home.getByText('No machines yet')).toBeVisible();
  await server.call('POST', 'machines', { name: 'first' });
  await server.call('POST', 'machines', { name: 'second' });
  await expect(home.locator('tbody tr')).toHaveText([/second.*Running/s, /first.*Running/s]);
  await server.call('DELETE', 'machines/second');
  await expect(home.locator('tbody tr')).toHaveText([/first/]);

  await choose(home, 'Actions on first', 'Delete');
  await home.getByRole('button', { name: 'Cancel' }).click();
  expect(await server.list('machines')).toHaveLength(1);
  await choose(home, 'Actions on first', 'Delete');
  await home.getByRole('button', { name: 'Delete', exact: true }).click();
  await expect(home.getByText('No machines yet')).toBeVisible();
  expect(await server.list('machines')).toEqual([]);
});

test('a custom sandbox gets its name, resources and lifetime', async ({ home, server, allowedErrors }) => {
  allowedErrors.push(/status of 400/);
  await home.getByRole('button', { name: 'Custom sandbox' }).click();
  await home.getByLabel('Name').fill('not a name');
  await home.getByRole('spinbutton', { name: 'CPU' }).fill('0.5');
  await home.getByRole('combobox', { name: 'Unit of Memory' }).selectOption('MiB');
  await home.getByRole('spinbutton', { name: 'Memory' }).fill('256');
  await home.getByRole('spinbutton', { name: 'Lifetime' }).fill('2');
  await home.keyboard.press('Enter');
  await expect(home.getByRole('alert')).toContainText(/name/i);
  await home.getByLabel('Name').fill('custom');
  await home.keyboard.press('Enter');

  await new Shell(home, server).prompted();
  await expect(home.getByText('Expires in 2 hours')).toBeVisible();
  expect(await server.call<Machine>('GET', 'machines/custom')).toMatchObject({ cpu: 0.5, memory: 256 << 20 });
});

test('an address may name a machine, and says so when it is gone', async ({ home, server }) => {
  await server.call('POST', 'machines', { name: 'named' });
  await home.goto(`${server.url}machines/named`);
  const shell = await new Shell(home, server).prompted();
  expect(await shell.terminals()).toHaveLength(1);
  await server.call('DELETE', 'machines/named');
  await expect(home.getByText('There is no such machine')).toBeVisible();

  await home.goto(`${server.url}machines/new`);
  await expect(home.getByText('There is no such machine')).toBeVisible();
  expect(await server.list('machines')).toEqual([]);
});

test('a server without root says what is lost', async ({ page, startServer }) => {
  const server = await startServer({ withoutRoot: true });
  const { notices } = await server.call<System>('GET', 'system');
  expect(notices).not.toEqual([]);
  const texts = notices.map(({ message, fix }) => `${message} ${fix.replaceAll('`', '')}`);
  await page.goto(server.url);
  await logIn(page);
  await expect(page.getByRole('note').locator('p')).toHaveText(texts);

  await newSandbox(page, server);
  await page.getByRole('button', { name: 'Limited' }).click();
  await expect(page.getByRole('note').locator('p')).toHaveText(texts);
  await page.keyboard.press('Escape');

  // It would refuse the limits that the form shows.
  await choose(page, 'Machine actions', 'Rename or edit');
  await page.getByRole('textbox', { name: 'Name' }).fill('rootless');
  expect(await submitted(page)).toEqual({ name: 'rootless' });

  // Whether it has a network depends on who may open this computer's `/dev/net/tun`.
  await server.call('POST', 'machines/rootless/exec', { command: ['true'] });
  const { network_fault } = await server.call<Machine>('GET', 'machines/rootless');
  await expect(page.getByRole('button', { name: 'No network' })).toHaveCount(network_fault ? 1 : 0);
  await page.getByRole('link', { name: 'Machines' }).click();
  await expect(page.getByRole('row', { name: 'rootless' })).toContainText(
    network_fault?.replaceAll('`', '') ?? 'Running',
  );
});
