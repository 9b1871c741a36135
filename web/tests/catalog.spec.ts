import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Group, User } from '../src/api/types';
import { choose, fill, pick, press, submit } from './support/controls';
import { expect, logIn, test } from './support/fixtures';
import { card, cardTitles, fact, open } from './support/templates';

const FILES: Record<string, string> = {
  '/index.json': JSON.stringify({ templates: ['notes.toml', 'sheets.toml', 'broken.toml'] }),
  '/notes.toml': `name = "notes"\ntitle = "Notes"\ncategory = "writing"\ntags = ["text"]
    [[parameters]]\nname = "THEME"\ntype = "choice"\nchoices = ["light", "dark", "sepia"]\ndefault = "light"`,
  '/sheets.toml': 'name = "sheets"\ntitle = "Sheets"\ncategory = "data"',
  '/broken.toml': 'name = "broken"\nimgae = "host"',
};

test('an entry of the catalog is reviewed, installed for a group, set and switched off', async ({
  page,
  startServer,
  visit,
}) => {
  const site = createServer(({ url = '' }, reply) => reply.end(FILES[url]))
    .listen(0, '127.0.0.1')
    .unref();
  await once(site, 'listening');
  const server = await startServer({ args: ['--allow-outbound', '127.0.0.1/32'] });
  const student = await server.addMember('student');
  await page.goto(`${server.url}admin/catalog`);
  await logIn(page);
  await press(page, 'Add a source');
  await pick(page, 'Kind', 'HTTP index');
  await fill(page, { Name: 'school', Address: `http://127.0.0.1:${(site.address() as AddressInfo).port}/index.json` });
  await submit(page);
  const source = page.getByRole('row', { name: 'school' });
  await expect(source).toContainText(/2 entries.*broken\.toml.*imgae/s);
  site.close().closeAllConnections();
  await press(page, 'Sync school');
  await expect(source).toContainText(/2 entries.*The last sync failed/s);

  const other = await visit(`${server.url}templates?view=catalog`);
  await logIn(other, student);
  await expect(cardTitles(other)).toHaveText(['Notes', 'Sheets']);
  await expect(other.getByRole('article').getByRole('button')).toHaveCount(0);
  await pick(other, 'Category', 'Data');
  await expect(cardTitles(other)).toHaveText(['Sheets']);
  await open(other, 'Sheets');
  await press(other, 'Write a review');
  await other.getByLabel('Text').fill('<b>Sums</b>');
  await submit(other);
  await press(other, 'Change your review');
  await other.getByLabel('Rating').selectOption('4');
  await submit(other);
  await expect(other.getByRole('row', { name: '4 of 5' })).toContainText('<b>Sums</b>');
  await other.goBack();
  await pick(other, 'Category', 'All categories');
  await pick(other, 'Order', 'Best rated');
  await expect(cardTitles(other)).toHaveText(['Sheets', 'Notes']);
  await expect(card(other, 'Sheets')).toContainText('★ 4.0 (1) · 1 view · 0 installs');
  await open(other, 'Sheets');
  await other.getByRole('button', { name: 'Delete the review' }).click();
  await submit(other);
  await expect(other.getByRole('button', { name: 'Write a review' })).toBeVisible();

  const group = await server.call<Group>('POST', 'groups', { name: 'class' });
  const user = (await server.list<User>('users')).find(({ email }) => email === student.email);
  await server.call('PUT', `groups/${group.id}/members/${user?.id}`, { level: 'use' });
  await open(page, '2 entries');
  await press(page, 'Install Notes');
  await fill(page, { Name: 'class-notes', Title: 'Class notes' });
  await pick(page, 'Who may launch it', 'class');
  await pick(page, 'THEME', 'dark');
  await submit(page);
  await expect(fact(page, 'THEME')).toContainText('dark by default');
  await choose(page, 'Template actions', 'Change settings');
  await pick(page, 'THEME', 'sepia');
  await submit(page);
  await expect(fact(page, 'THEME')).toContainText('sepia by default');
  await open(page, 'Sharing');
  await expect(page.getByRole('region', { name: 'Access' })).toContainText(/class\s*Launch/);

  await open(other, 'Templates');
  await press(other, 'Start Class notes');
  await expect(other.getByLabel('THEME')).toHaveValue('sepia');
  await press(other, 'Cancel');
  await choose(page, 'Template actions', 'Switch off');
  await expect(card(other, 'Class notes')).toHaveCount(0);

  await open(page, 'Templates');
  await open(page, 'List');
  await pick(page, 'Kind', 'Catalog');
  await page.getByLabel('Select sheets').check();
  await press(page.getByRole('region', { name: 'Selection' }), 'Install');
  await press(page.getByRole('dialog'), 'Install');
  await expect(page.getByRole('dialog')).toContainText('1 of 1 done');
  await expect(card(other, 'Sheets')).toBeVisible();
  await page.keyboard.press('Escape');
  await pick(page, 'Kind', 'Application');
  await expect(page.getByRole('row', { name: 'class-notes' })).toBeVisible();
  await page.getByLabel('Select all').check();
  await press(page.getByRole('region', { name: 'Selection' }), 'Delete');
  await press(page.getByRole('dialog'), 'Delete');
  await expect(page.getByRole('dialog')).toContainText('2 of 2 done');
  await expect(card(other, 'Sheets')).toHaveCount(0);
});

test('a member shares a template with one colleague, and then with all once it is approved', async ({
  home,
  server,
  visit,
}) => {
  const [teacher, reader] = [await server.addMember('teacher'), await server.addMember('reader')];
  const [own, other] = [await visit(`${server.url}templates`), await visit(`${server.url}templates?view=list`)];
  await logIn(own, teacher);
  await logIn(other, reader);
  await press(own, 'New template');
  await fill(own, { Name: 'lab' });
  await submit(own);
  await open(own, 'Sharing');
  await press(own, 'Share');
  await pick(own, 'Who', reader.email);
  await pick(own, 'Level', 'View');
  await press(own, 'Add');
  const row = other.getByRole('row', { name: 'Select lab' });
  await expect(row).toContainText('Private');
  await expect(row.getByRole('button', { name: 'Start lab' })).toHaveCount(0);

  await press(own, 'Close');
  await pick(own, 'Visibility', 'Public');
  await press(own, 'Save');
  await expect(own.getByRole('note')).toContainText('once an administrator approves');
  await home.goto(`${server.url}admin/catalog`);
  await press(home.getByRole('row', { name: 'lab' }), 'Approve');
  await expect(own.getByRole('note')).toHaveCount(0);
  await expect(row.getByRole('button', { name: 'Start lab' })).toBeVisible();
});
