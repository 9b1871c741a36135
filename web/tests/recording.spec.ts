import { readFileSync } from 'node:fs';
import type { Page } from '@playwright/test';
import type { Recording, RecordingPolicy } from '../src/api/recordings';
import { choose, fill, pick, press, setAmount, submit, submitted } from './support/controls';
import { expect, logIn, newSandbox, test } from './support/fixtures';
import type { Shell } from './support/shell';

async function startRecording(shell: Shell): Promise<void> {
  const { page } = shell;
  await press(page, 'Start recording');
  await expect(page.getByRole('button', { name: 'Stop recording' })).toBeVisible();
  await shell.focus();
}

async function openNewest(page: Page, url: string): Promise<void> {
  await page.goto(`${url}recordings`);
  await page.locator('td.main a').first().click();
}

test.afterEach(async ({ server }) => {
  for (const { id } of await server.list<RecordingPolicy>('recording-policies'))
    await server.call('DELETE', `recording-policies/${id}`);
});

test('a terminal is recorded, and a search opens the player at the moment', async ({ page, server, shell }) => {
  await startRecording(shell);
  await shell.run(String.raw`printf '\342\202'; sleep 0.2; printf '\254 <b>hay%s</b>\n' stack`);
  await shell.enter('(exit 3)');
  await shell.run('clear; echo after$((1+1))');
  await press(page, 'Stop recording');
  await press(page, 'Play');
  await expect(page.getByRole('button', { name: 'Play again' })).toBeVisible();
  await expect(shell.screen).toContainText('after2');
  await expect(page.getByRole('list', { name: 'Activity' })).toContainText(/admin\S* typed/);

  const failed = page.getByRole('list', { name: 'Commands' }).getByRole('listitem').filter({ hasText: '(exit 3)' });
  await expect(failed).toContainText(/\)\s*exit 3/);
  await failed.click();
  await expect(failed).toHaveAttribute('aria-current', 'step');
  await expect(shell.screen).toContainText('€ <b>haystack</b>');

  await page.getByRole('link', { name: 'Recordings' }).click();
  await fill(page, { Search: 'no such words' });
  await expect(page.getByText('Nothing matches')).toBeVisible();
  await fill(page, { Search: 'HAYST' });
  await expect(page.locator('mark')).toHaveText('hayst');
  await page.getByRole('link', { name: '€ <b>haystack</b>' }).click();
  await expect(shell.screen).toContainText('€ <b>haystack</b>');
  await page.goBack();
  await expect(page.getByLabel('Search')).toHaveValue('HAYST');

  await page.goto(`${server.url}admin/audit`);
  for (const text of ['Recording started', 'Recording stopped', 'Recording viewed'])
    await expect(page.getByRole('row').filter({ hasText: text }).first()).toBeVisible();
});

test('a live recording is followed to its end, with its secrets masked', async ({ context, page, server, shell }) => {
  const player = await context.newPage();
  await player.goto(`${server.url}admin/settings`);
  await player.getByRole('textbox', { name: 'patterns' }).fill(String.raw`pin is \d{4,6}`);
  await press(player, 'Apply');
  await expect(player.getByText('Settings saved.')).toBeVisible();
  await startRecording(shell);
  await shell.run('echo early$((1+1))');
  await openNewest(player, server.url);
  const screen = player.locator('.xterm-rows');
  await press(player, 'Go to the present');
  await expect(screen).toContainText('early2');

  await shell.run('echo late$((1+1)) pin is $((12344+1))');
  await expect(screen).toContainText('late2');
  await expect(screen).not.toContainText('12345');
  await expect(player.getByRole('list', { name: 'Commands' })).toContainText('echo late');
  await press(page, 'Stop recording');
  await expect(player.getByRole('button', { name: 'Play again' })).toBeVisible();
  await expect(player.getByText(/secrets? masked/)).toBeVisible();
});

test('a policy is made and edited in a form, and asks for reasons', async ({ home: page, server, allowedErrors }) => {
  allowedErrors.push(/status of 403.*recording\/(start|stop)$/);
  await page.goto(`${server.url}admin/recording`);
  await press(page, 'New policy');
  await fill(page, { Name: 'Production', Priority: '5' });
  await page.getByRole('textbox', { name: 'On machines with a label' }).fill('env=prod');
  await pick(page, 'Applies to', 'admin@example.com');
  await pick(page, 'Recording is', 'Manual');
  await setAmount(page, 'Keep for', 90, 'days');
  await page.getByLabel('Limit who may download').check();
  expect(await submitted(page)).toMatchObject({ priority: 5, labels: ['env=prod'], players: null, downloaders: [] });
  await expect(page.locator('td.main')).toHaveText(
    'Production Manual For admin@example.com · on env=prod · kept 90 days · downloaded by nobody',
  );

  await press(page, 'Edit Production');
  await page.getByRole('textbox', { name: 'On machines with a label' }).clear();
  await pick(page, 'May download', 'admin@example.com');
  for (const label of ['Require a reason', 'Keep who typed what']) await page.getByLabel(label).check();
  await submit(page);

  await page.getByRole('link', { name: 'Machines' }).click();
  const shell = await newSandbox(page, server);
  for (const button of ['Start recording', 'Stop recording']) {
    await press(page, button);
    await fill(page, { Reason: 'an outage' });
    await submit(page);
    await shell.focus();
    await shell.run('echo typed$((1+1))');
  }

  await openNewest(page, server.url);
  await fill(page, { Reason: 'the review' });
  await press(page, 'Play');
  await expect(shell.screen).toContainText('typed2');
  await expect(page.getByRole('list', { name: 'Activity' })).toContainText('typed echo typed');
  await choose(page, /^Actions on/, 'Download');
  const [download] = await Promise.all([page.waitForEvent('download'), submit(page)]);
  expect(readFileSync(await download.path(), 'utf8')).toContain('typed2');

  await page.goto(`${server.url}admin/audit`);
  for (const text of [/Recording downloaded.*the review/s, /Recording policy updated\s*Production · manual/])
    await expect(page.getByRole('row').filter({ hasText: text })).toBeVisible();
  await page.getByRole('link', { name: 'Policies' }).click();
  await press(page, 'Delete Production');
  await submit(page);
  await expect(page.getByText('No policies yet')).toBeVisible();
});

test('a mandatory recording cannot be stopped, and plays once someone has approved', async ({
  home,
  server,
  visit,
}) => {
  const ada = await server.addMember('ada');
  const rules = { name: 'Watched', mode: 'mandatory', subjects: [ada.email], needs_approval: true };
  await server.call('POST', 'recording-policies', rules);
  const page = await visit(server.url);
  await logIn(page, ada);
  const shell = await newSandbox(page, server);
  await shell.run('echo kept$((1+1))');
  await press(page, 'Stop recording');
  await expect(page.getByRole('region', { name: 'Notifications' })).toContainText(/policy|mandatory/);
  expect((await server.list<Recording>('recordings'))[0]).toMatchObject({ is_mandatory: true, ended_at: null });

  await openNewest(page, server.url);
  const ask = async (verb: string, reason: string, decision: string): Promise<void> => {
    await fill(page, { Reason: reason });
    await press(page, verb);
    await expect(page.getByText('Waiting for approval')).toBeVisible();
    await press(home, 'Review');
    await press(home.getByRole('row').filter({ hasText: reason }), decision);
  };
  await ask('Ask for approval', 'curious', 'Refuse');
  await ask('Ask again', '<b>an incident</b>', 'Grant');
  await expect(shell.screen).toContainText('kept2');
});
