import type { Locator, Page } from '@playwright/test';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import type { Machine } from '../src/api/types';
import { addRow, choose, fill, pick, press, setAmount, submit, takeSecret } from './support/controls';
import { expect, logIn, test } from './support/fixtures';
import { Mailbox } from './support/mailbox';
import { Server } from './support/server';
import { addTemplate, open } from './support/templates';
import { printingModule } from './support/wasm';

const MARKUP = '<b>bold</b>';

const files: Record<string, string | Buffer> = {};
const received: { path: string; headers: IncomingHttpHeaders; body: string }[] = [];
let status = 200;
/** Serves `files`, and takes what is posted. */
const site = createServer(async (request, reply) => {
  const { method, url: path = '', headers } = request;
  if (method === 'GET') return void reply.end(files[path]);
  received.push({ path, headers, body: await text(request) });
  reply.writeHead(status).end(MARKUP);
});
const siteUrl = (path: string): string => `http://127.0.0.1:${(site.address() as AddressInfo).port}/${path}`;
const mailbox = new Mailbox();
let server: Server;

test.beforeAll(async () => {
  await Promise.all([once(site.listen(0, '127.0.0.1'), 'listening'), mailbox.start()]);
  const args = ['--allow-outbound', '127.0.0.0/8', '--settings', 'rates.burst_seconds=20s', ...mailbox.args];
  server = await new Server({ args }).start();
});

test.afterAll(async () => {
  site.close().closeAllConnections();
  await Promise.all([server.dispose(), mailbox.dispose()]);
});

const row = (within: Page | Locator, hasText: string): Locator => within.getByRole('row').filter({ hasText });

async function enter(page: Page, path: string): Promise<void> {
  await page.goto(server.url + path);
  await logIn(page);
}

test('an announcement reaches the inbox and a personal webhook', async ({ page, visit }) => {
  const member = await server.addMember('reader');
  const reader = await visit(`${server.url}account/notifications`);
  await logIn(reader, member);
  await pick(reader, 'Email: Announcements', 'Off');
  await reader.getByLabel('Inbox: Plugins').uncheck();
  await pick(reader, 'Digest', 'Every hour');
  await press(reader, 'Send a test email');
  await mailbox.next();
  await press(reader, 'Add a webhook');
  await fill(reader, { Name: 'pager', Address: siteUrl('personal') });
  await press(reader, 'Create');
  await takeSecret(reader, 'Secret');
  await reader.reload();
  await expect(reader.getByLabel('Email: Announcements')).toHaveValue('off');
  await expect(reader.getByLabel('Inbox: Plugins')).not.toBeChecked();
  await expect(reader.getByRole('combobox', { name: 'Digest', exact: true })).toHaveValue('hourly');
  await reader.getByRole('link', { name: /^Inbox/ }).click();
  await expect(reader.getByText('Nothing here')).toBeVisible();

  await enter(page, 'admin/announcements');
  await fill(page, { Title: `Upgrade ${MARKUP}`, Text: 'At noon.' });
  await pick(page, 'Priority', 'High');
  await press(page, 'Send');
  // One is told by the announcement's event, and the other by an event of their own.
  for (const told of [page, reader])
    await expect(told.getByRole('region', { name: 'Notifications' }).getByText(`Upgrade ${MARKUP}`)).toBeVisible();
  await expect(row(reader, MARKUP)).toContainText(/High priority\s*At noon/);
  await expect(reader.getByRole('link', { name: 'Inbox, 1 unread' })).toBeVisible();
  await expect.poll(() => received.find(({ path }) => path === '/personal')?.body).toContain('At noon.');

  await reader.getByLabel('Only unread').check();
  await press(reader, 'Mark all read');
  await expect(reader.getByText('Nothing unread')).toBeVisible();
  await reader.getByLabel('Only unread').uncheck();
  await press(reader, `Mark as unread: Upgrade ${MARKUP}`);
  await expect(reader.getByRole('link', { name: 'Inbox, 1 unread' })).toBeVisible();
  await press(reader, 'Clear all');
  await submit(reader);
  await expect(reader.getByRole('link', { name: 'Inbox', exact: true })).toBeVisible();

  await open(page, 'Webhooks');
  await expect(row(page, 'pager')).toContainText(member.email);
  await press(page, 'Actions on pager');
  await expect(page.getByRole('menuitem')).toHaveText(['Deliveries', 'Switch off', 'Delete']);
  await page.getByRole('menuitem', { name: 'Switch off' }).click();
  await expect(row(page, 'pager')).toContainText('Off');
});

test('a webhook gets a program’s event, and the dashboard counts its sandbox', async ({ page }) => {
  await enter(page, 'dashboard');
  await expect(page.getByText('No sandbox was started in these days.')).toBeVisible();
  await addTemplate(server, { name: 'counted' });
  const machine = await server.call<Machine>('POST', 'machines', { name: 'builder', template: 'counted' });
  await expect(page.getByRole('figure', { name: 'Machines by state' })).toContainText(/Running\s*1/);
  await expect(page.getByRole('group', { name: 'counted' })).toContainText('1 of 1');
  await page.getByText('Starts as a table').click();
  await expect(page.getByRole('table', { name: 'Starts' }).getByRole('cell').first()).toHaveText('1');
  await expect(page.getByText(/^Busiest: /)).toBeVisible();

  await choose(page, 'Account', 'Account settings');
  await open(page, 'Webhooks');
  await press(page, 'New webhook');
  await pick(page, 'Format', 'PagerDuty');
  await expect(page.getByLabel('Address', { exact: true })).toHaveValue('https://events.pagerduty.com/v2/enqueue');
  await pick(page, 'Format', 'JSON');
  await fill(page, { Name: 'builds', Address: siteUrl('builds'), 'A program’s own event': 'build.done' });
  await page.keyboard.press('Enter');
  await pick(page, 'Events', 'snapshot.*');
  await pick(page, 'Only of the machine', 'builder');
  await addRow(page, 'header', 'X-Team', 'blue');
  await press(page, 'Create');
  const secret = await takeSecret(page, 'Secret');
  await expect(row(page, 'builds')).toContainText('custom.build.done, snapshot.* · of one machine');

  status = 500;
  await press(page, 'Test builds');
  await expect(page.getByText(/^Not delivered.*500/)).toBeVisible();
  status = 200;
  await choose(page, 'Actions on builds', 'Edit');
  await pick(page, 'Format', 'Slack');
  await submit(page);
  // Its address is now shown only in part, and must survive an edit, as must the header.
  await expect(row(page, 'builds')).toContainText('/…');
  await choose(page, 'Actions on builds', 'Edit');
  await pick(page, 'Format', 'JSON');
  await submit(page);
  await choose(page, 'Actions on builds', 'New secret');
  await press(page, 'Replace');
  expect(await takeSecret(page, 'Secret')).not.toBe(secret);

  await server.call('POST', `machines/${machine.id}/events`, { type: 'build.done', data: { note: MARKUP } });
  await expect.poll(() => received.at(-1)?.body).toContain('custom.build.done');
  expect(received.at(-1)).toMatchObject({ path: '/builds', headers: { 'x-team': 'blue' } });
  await choose(page, 'Actions on builds', 'Deliveries');
  const deliveries = page.getByRole('dialog');
  await press(deliveries, 'Redeliver custom.build.done');
  await expect(row(deliveries, 'Succeeded')).toHaveCount(2);
  await row(deliveries, 'Failed').getByText('Details').click();
  await expect(row(deliveries, 'Failed').getByRole('figure', { name: 'Reply' })).toContainText(MARKUP);
  await press(deliveries, 'Close');

  await open(page, 'Administration');
  await open(page, 'Audit log');
  await expect(row(page, 'custom.build.done')).toContainText(/A program’s own\s*Added by admin@example.com.*<b>bold/s);
  await expect(row(page, 'Webhook failing')).toContainText('builds');
  await open(page, 'Dashboard');
  await open(page, 'Platform');
  await expect(page.getByRole('group', { name: 'Sandboxes started' })).toContainText('1');
});

test('settings are tested and rolled back, and a rule raises an alert', async ({ page, visit }) => {
  await enter(page, 'admin/settings');
  await expect(page.getByRole('spinbutton', { name: 'Burst' })).toBeDisabled();
  await fill(page, { 'Notice before signing in': `Staff only ${MARKUP}` });
  await page.getByLabel('Require a profile').check();
  await setAmount(page, 'Check alert rules', 0);
  await press(page, 'Test');
  const trial = page.getByRole('dialog');
  await expect(trial).toContainText(/off → on.*Check alert rules:.*There is no profile/s);
  await expect(trial.getByRole('button', { name: 'Apply' })).toBeDisabled();
  await press(trial, 'Back');
  await setAmount(page, 'Check alert rules', 1);
  await press(page, 'Apply');
  await submit(page);
  await expect((await visit(server.url)).getByRole('note')).toHaveText(`Staff only ${MARKUP}`);

  await open(page, 'History');
  await press(row(page, 'Staff only'), 'Roll back');
  await expect(trial).toContainText('on → off');
  await submit(page);
  await expect(row(page, 'Staff only')).toHaveCount(2);
  await open(page, 'Presets');
  await page.getByRole('button', { name: /^Use / }).first().click();
  await submit(page);
  await expect(page.getByText('In force').first()).toBeVisible();

  await open(page, 'Health');
  await press(page, 'Check again');
  await expect(row(page, 'Database')).toContainText(/SQLite.*OK/s);
  await open(page, 'Alerts');
  await open(page, 'Rules');
  await press(page, 'New rule');
  await fill(page, { Name: 'Few accounts', Threshold: '100' });
  await page.getByRole('combobox', { name: 'Measure' }).selectOption('users');
  await pick(page, 'When it is', 'Below');
  await pick(page, 'Severity', 'Critical');
  await submit(page);
  const toasts = page.getByRole('region', { name: 'Notifications' }).locator('.card');
  await press(toasts.filter({ hasText: 'Few accounts' }), 'View');
  await press(page, 'Acknowledge Few accounts');
  await expect(row(page, 'Few accounts')).toContainText(/Critical.*below 100.*acknowledged by/s);
  await press(page, 'Raise an alert');
  await fill(page, { Title: MARKUP });
  await submit(page);
  await press(page, `Resolve ${MARKUP}`);
  await open(page, 'Resolved');
  await expect(row(page, MARKUP)).toContainText(/by hand.*resolved by admin/s);
});

test('a plugin is installed from files, upgraded from the catalog, reviewed and removed', async ({ page }) => {
  const module = printingModule('{"store":{"seen":"yes"}}', MARKUP);
  const sha256 = createHash('sha256').update(module).digest('hex');
  const manifest = (version: string, permissions: string[]): string =>
    `name = "tally"\nversion = "${version}"\ndescription = "Zählt"\nmodule = "tally.wasm"\nsha256 = "${sha256}"
permissions = ${JSON.stringify(permissions)}\nevents = ["custom.*", "group.created"]
[[settings]]\nname = "most"\ntype = "number"`;
  files['/index.json'] = JSON.stringify({ plugins: ['tally.plugin.toml'] });
  [files['/tally.plugin.toml'], files['/tally.wasm']] = [manifest('1.1.0', ['store']), module];
  const installed = row(page.getByRole('region', { name: 'Installed' }), 'tally');
  const dialog = page.getByRole('dialog');

  await enter(page, 'admin/plugins');
  await press(page, 'Install from files');
  const upload = (label: string, name: string, buffer: Buffer): Promise<void> =>
    page.getByLabel(label, { exact: true }).setInputFiles({ name, mimeType: 'application/octet-stream', buffer });
  await upload('Manifest', 'tally.plugin.toml', Buffer.from(`\ufeff${manifest('1.0.0', [])}`, 'utf16le'));
  await upload('Module', 'tally.wasm', module);
  await addRow(page, 'setting', 'most', '3');
  await submit(page);
  await server.call('POST', 'groups', { name: 'first' });
  await expect(installed).toContainText(/Zählt.*needs the permission "store"/s);

  await server.call('POST', 'catalog-sources', { name: 'shop', kind: 'index', url: siteUrl('index.json') });
  await press(page, 'Upgrade tally');
  await expect(dialog).toContainText(new RegExp(`Keep up to 64 KiB.*${sha256}.*asks for more.*: store`, 's'));
  await expect(dialog.getByLabel('most')).toHaveValue('3');
  await submit(page);
  await server.call('POST', 'groups', { name: 'second' });
  await choose(page, 'Actions on tally', 'Settings');
  await fill(page, { most: '5' });
  await page.getByLabel('Required').check();
  await submit(page);
  await expect(installed).toContainText(/1\.1\.0\s*Required/);
  await expect
    .poll(() => server.call('GET', 'plugins/tally'))
    .toMatchObject({ settings: { most: 5 }, store: { seen: 'yes' } });
  await choose(page, 'Actions on tally', 'Details');
  await expect(dialog).toContainText(/<b>bold.*seen\s*"yes"/s);
  await press(dialog, 'Close');

  await press(page, 'No reviews yet');
  await press(page, 'Write a review');
  await press(page, 'Save');
  await expect(dialog).toHaveCount(1);
  await press(dialog, 'Close');
  await expect(page.getByRole('button', { name: '5 of 5 · 1 review' })).toBeVisible();
  await choose(page, 'Actions on tally', 'Switch off');
  await expect(installed).toContainText('Off');
  await choose(page, 'Actions on tally', 'Remove');
  await submit(page);
  await expect(page.getByText('No plugins yet')).toBeVisible();
});
