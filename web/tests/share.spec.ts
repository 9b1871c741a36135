import type { Machine, Share } from '../src/api/types';
import { choose, fill, pick, press, takeSecret } from './support/controls';
import { expect, expectHome, logIn, test } from './support/fixtures';
import { joinAs, linkTo, openPanel, say } from './support/sharing';
import { Shell } from './support/shell';

test('three browsers share one terminal, each within its role', async ({ page, server, shell, visit }) => {
  const panel = await openPanel(page, 'Live shares');
  await press(panel, 'New share');
  await pick(page, 'Role', 'Viewer');
  await press(page, 'Share');
  const code = await page.getByRole('textbox', { name: 'Code' }).inputValue();
  const link = await takeSecret(page, 'Link');

  const writer = new Shell(await joinAs(await visit(link), 'Writer'), server);
  const viewer = new Shell(await visit(`${server.url}join`), server);
  await fill(viewer.page, { Code: code.toLowerCase() });
  await joinAs(viewer.page, 'Viewer');
  for (const guest of [writer, viewer]) {
    await guest.ready();
    await expect(guest.page.getByText('Watching only')).toBeVisible();
  }
  await expect(writer.page).toHaveURL(`${server.url}join`);
  await expect(panel).toContainText('2 joined, 2 here');

  await shell.focus();
  await shell.run('answer=42');
  await viewer.enter('answer=viewer');
  await expect(viewer.page.getByText('You can only watch this terminal')).toBeVisible();

  await press(writer.page, 'Ask for control');
  await press(page, 'Let them type');
  await expect(writer.page.getByText('Watching only')).toBeHidden();
  await writer.focus();
  await writer.enter('echo "the answer is $answer"');
  await expect(viewer.page.getByText('Writer is typing')).toBeVisible();
  for (const each of [shell, writer, viewer]) await expect(each.row('the answer is 42')).toBeVisible();

  await choose(page, 'Actions on the share', 'Lock typing to presenters');
  await expect(writer.page.getByText('Typing is locked')).toBeVisible();
  await expect(writer.page.getByText('Watching only')).toBeVisible();
  await choose(page, 'Actions on the share', 'Unlock typing');
  await expect(writer.page.getByText('Watching only')).toBeHidden();
  await writer.enter('echo "still $answer"');
  await expect(shell.row('still 42')).toBeVisible();

  await choose(page, 'Actions on Viewer', 'Remove');
  await press(page.getByRole('dialog'), 'Remove');
  await expect(viewer.page.getByRole('heading', { name: 'You are no longer in this share' })).toBeVisible();
  await expect(writer.screen).toBeVisible();

  await choose(page, 'Actions on the share', 'End share');
  await press(page.getByRole('dialog'), 'End share');
  await expect(writer.page.getByRole('heading', { name: 'You are no longer in this share' })).toBeVisible();
  await expect(panel.getByRole('article')).toContainText('Ended');
  await shell.focus();
  await shell.run('true');
});

test('a guest knocks, and a reload neither knocks again nor counts as a use', async ({
  page,
  server,
  shell,
  visit,
}) => {
  const link = await linkTo(shell, { needs_approval: true, max_uses: 2 });
  const guest = new Shell(await joinAs(await visit(link), 'Early'), server);
  await expect(guest.page.getByRole('heading', { name: 'Waiting to be let in' })).toBeVisible();
  await expect(page.getByText('Early (no account) asks to join')).toBeVisible();
  await press(page, 'Admit');
  await guest.ready();
  await guest.page.reload();
  await guest.ready();

  const second = await joinAs(await visit(link), 'Second');
  await press(await openPanel(page, 'Live shares'), 'Turn Second away');
  await expect(second.getByRole('heading', { name: 'You are no longer in this share' })).toBeVisible();
  await expect(page.getByText('asks to join')).toHaveCount(0);

  const late = await joinAs(await visit(link), 'Late');
  await expect(late.getByRole('alert')).toBeVisible();
});

test('a paused share shows nothing new until it is resumed', async ({ page, server, shell, visit }) => {
  const guest = await new Shell(await joinAs(await visit(await linkTo(shell, {})), 'Guest'), server).ready();
  await openPanel(page, 'Live shares');
  await choose(page, 'Actions on the share', 'Pause');
  await expect(guest.page.getByText('The share is paused')).toBeVisible();
  await shell.run('echo meanwhile-$((6 * 7))');
  await expect(guest.row('meanwhile-42')).toHaveCount(0);
  await choose(page, 'Actions on the share', 'Resume');
  await expect(guest.row('meanwhile-42')).toBeVisible();
  await expect(guest.page.getByText('The share is paused')).toBeHidden();
});

test('earlier output and chat show only if the owner chose that', async ({ page, server, shell, visit }) => {
  await shell.run('echo early-$((6 * 7)); seq 500');
  const links = [await linkTo(shell, { shows_history: true }), await linkTo(shell, {})];
  await say(page, 'said before');
  for (const [index, link] of links.entries()) {
    const guest = await new Shell(await joinAs(await visit(link), `Guest ${index}`), server).ready();
    await expect(guest.row(/^500$/)).toBeVisible();
    await expect(guest.page.getByText('Loading history')).toBeHidden();
    await guest.page.keyboard.press('Control+Shift+F');
    await guest.page.keyboard.insertText('early-42');
    await expect(guest.page.getByRole('search')).toContainText(index === 0 ? '1 of 1' : 'No match');
    const chat = (await openPanel(guest.page, 'People and chat')).getByRole('log');
    await expect(chat).toContainText(index === 0 ? 'said before' : 'Nothing has been said yet.');
  }
});

test('a colleague finds a shared machine, and their terminal ends with the share', async ({
  page,
  server,
  shell,
  visit,
}) => {
  const member = await server.addMember('colleague');
  const guest = new Shell(await visit(server.url), server);
  await logIn(guest.page, member);
  await expectHome(guest.page);

  const { name } = await server.call<Machine>('GET', `machines/${shell.machineId}`);
  await press(await openPanel(page, 'Live shares'), 'New share');
  await pick(page, 'What', `All terminals of ${name}`);
  await pick(page, 'With', member.email);
  await pick(page, 'Role', 'Writer');
  await press(page, 'Share');

  await press(guest.page.getByRole('region', { name: 'Shared with me' }), `Join ${name}`);
  await guest.ready();
  await press(guest.page, 'New tab');
  await expect(guest.page.getByRole('button', { name: 'shell 2' })).toHaveAttribute('aria-current', 'true');
  await guest.prompted();
  await expect(page.getByRole('button', { name: 'shell 2', exact: true })).toBeVisible();

  await choose(page, 'Actions on the share', 'End share');
  await press(page.getByRole('dialog'), 'End share');
  await expect.poll(async () => (await shell.terminals()).filter(({ state }) => state === 'running')).toHaveLength(1);
  await guest.page.getByRole('link', { name: 'Go to machines' }).click();
  await expectHome(guest.page);
  await expect(guest.page.getByText('Shared with me')).toBeHidden();
});

test('a link that is for one user leads through the login', async ({ server, shell, visit }) => {
  const member = await server.addMember('addressee');
  const page = await joinAs(await visit(await linkTo(shell, { to: member.email })), 'Stranger');
  await expect(page.getByRole('alert')).toBeVisible();
  await press(page, 'I have an account');
  await logIn(page, member);
  await press(page, 'Join');
  await new Shell(page, server).ready();
});

test('a presenter invites others', async ({ server, shell, visit }) => {
  const presenter = await joinAs(await visit(await linkTo(shell, { role: 'presenter' })), 'Presenter');
  await press(presenter, 'Invite');
  await pick(presenter, 'Role', 'Viewer');
  await press(presenter, 'Make a link');
  const invited = await joinAs(await visit(await takeSecret(presenter, 'Link')), 'Invited');
  await expect(invited.getByText('Invited · viewer')).toBeVisible();
  await expect(invited.getByRole('button', { name: 'Invite' })).toBeHidden();
  const [share] = await server.list<Share>(`shares?machine=${shell.machineId}`);
  expect(share?.statistics.uses).toBe(2);
});

test('a guest sees that the terminal is being recorded', async ({ page, server, shell, visit }) => {
  const guest = await new Shell(await joinAs(await visit(await linkTo(shell, {})), 'Guest'), server).ready();
  const notice = guest.page.getByText('Being recorded');
  await press(page, 'Start recording');
  await expect(notice).toBeVisible();
  await guest.page.reload();
  await expect(notice).toBeVisible();
  await press(page, 'Stop recording');
  await expect(notice).toBeHidden();
});

test('a machine goes to another member', async ({ page, server, shell, visit }) => {
  const member = await server.addMember('heir');
  const heir = await visit(server.url);
  await logIn(heir, member);
  await expect(heir.getByText('No machines yet')).toBeVisible();

  await shell.choose('Machine actions', 'Transfer');
  await pick(page, 'New owner', member.email);
  await press(page.getByRole('dialog'), 'Transfer');
  const { name } = await server.call<Machine>('GET', `machines/${shell.machineId}`);
  await expect(heir.getByRole('link', { name })).toBeVisible();
  await expect(heir.getByText('Owned by')).toBeHidden();
});
