import type { Locator, Page } from '@playwright/test';
import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { Computer } from './support/computer';
import { addRow, choose, fill, pick, press, setAmount, submit, takeSecret } from './support/controls';
import { test as base, expect, LINK_ERRORS, logIn } from './support/fixtures';
import { Shell } from './support/shell';

const test = base.extend<{ computer: (name: string, rules?: string) => Computer }>({
  computer: async ({ home, server }, use) => {
    const computers: Computer[] = [];
    await use((name, rules) => {
      const computer = new Computer(server, name, rules);
      computers.push(computer);
      return computer;
    });
    await home.close();
    for (const computer of computers) await computer.dispose();
  },
});

const rowOf = (page: Page, name: string): Locator => page.getByRole('row').filter({ hasText: name });
const tabsOf = (page: Page): Locator => page.getByRole('navigation', { name: 'Tabs' }).locator('[aria-current]');

test('a host joins with the line, goes offline and comes back', async ({ home, server, computer, allowedErrors }) => {
  allowedErrors.push(LINK_ERRORS, /status of 503/);
  const laptop = computer('laptop', '[commands]\ngreet = ["echo", "all is well"]');
  await press(home, 'Add host');
  await addRow(home, 'label', 'room', 'attic');
  await press(home, 'Get the line');
  const dialog = home.getByRole('dialog');
  await expect(dialog).toContainText('--public-url');
  laptop.paste(await dialog.locator('pre').innerText());
  await expect(dialog.getByRole('status')).toContainText('laptop has joined');
  await press(home, 'Done');
  await expect(rowOf(home, 'laptop')).toContainText(/Host.*room=attic.*Online/s);
  await press(home, 'Actions on laptop');
  await expect(home.getByRole('menuitem')).toHaveText(['Share', 'Access', 'Rename or edit', 'Transfer', 'Delete']);
  await home.keyboard.press('Escape');

  await home.getByRole('link', { name: 'laptop' }).click();
  const shell = await new Shell(home, server).prompted();
  await shell.run('kept=yes');
  await laptop.stop();
  await expect(home.getByText('Its terminals come back when it does.')).toBeVisible();
  await home.reload();
  await expect(home.getByText('Its terminals come back when it does.')).toBeVisible();
  laptop.start();
  await shell.ready();
  await shell.run('echo kept:$kept');
  await expect(shell.row('kept:yes')).toBeVisible();

  await press(home, 'Details');
  await expect(home.getByRole('region', { name: 'Agent' })).toContainText(/Architecture.*Load.*127\.0\.0\.1/s);
  await press(home, 'Run greet');
  await press(dialog, 'Run');
  await expect(dialog).toContainText(/all is well.*Exited with code 0/s);
  await press(home, 'Done');

  await choose(home, 'Agent actions', 'Rotate key');
  await expect(home.getByText('laptop has a new key.')).toBeVisible();
  await choose(home, 'Agent actions', 'Revoke key');
  await submit(home);
  await expect(home.getByText('Key revoked')).toBeVisible();
  await choose(home, 'Agent actions', 'Join again');
  await laptop.stop();
  laptop.paste(await takeSecret(home, 'Command'));
  await expect(home.getByRole('complementary')).toContainText('Online');

  // The open panel reads again after the change, and may cross it.
  allowedErrors.push(/status of 404/);
  await choose(home, 'Machine actions', 'Delete');
  await expect(dialog).toContainText('key is removed');
  await submit(home);
  await expect(home.getByText('No machines yet')).toBeVisible();
});

test('a host’s rules show in the panels of files and ports', async ({ home, server, computer, allowedErrors }) => {
  allowedErrors.push(/status of 403.*\/files\?/);
  const root = test.info().outputPath();
  writeFileSync(`${root}/inside`, '');
  await computer('ruled', `file_root = "${root}"\nforwarding = false`).join({ kind: 'host' });
  await home.getByRole('link', { name: 'ruled' }).click();
  await new Shell(home, server).ready();
  await press(home, 'Ports');
  await expect(home.getByText('does not allow forwarding')).toBeVisible();
  await press(home, 'Files');
  await choose(home, 'Folder actions', 'Go to a folder');
  await fill(home, { Path: '/' });
  await submit(home);
  await expect(home.getByText('outside the file root')).toBeVisible();
  await press(home, 'Go to the start');
  await expect(home.getByRole('button', { name: 'inside', exact: true })).toBeVisible();
});

test('hosts wait for approval, and rules let others in', async ({ home, server, computer, visit }) => {
  const [member, self] = [await server.addMember('hosted'), userInfo().username];
  await choose(home, 'Account', 'Hosts');
  await computer('wanted', `users = ["${self}", "nobody"]`).join({
    kind: 'host',
    require_approval: true,
    uses: 2,
    labels: { team: 'ml' },
  });
  await computer('stranger').join({ kind: 'host', require_approval: true });
  await expect(rowOf(home, 'wanted')).toBeVisible();
  await press(home, 'Reject stranger');
  await submit(home);
  await press(home, 'Approve wanted');
  await expect(home.getByRole('region', { name: 'Waiting for approval' })).toContainText('None.');
  await expect(rowOf(home, '1 use left')).toContainText('team=ml');
  await press(home, 'Revoke this join token');
  await submit(home);
  await expect(home.getByRole('region', { name: 'Join tokens' })).toContainText('None.');

  const other = await visit(server.url);
  await logIn(other, member);
  await expect(other.getByText('No machines yet')).toBeVisible();
  await press(home, 'Add rule');
  await pick(home, 'User or group', member.email);
  await fill(home, { 'Hosts with the label': 'team=ml' });
  await submit(home);
  await expect(rowOf(other, 'wanted')).toContainText('Online');
  await press(home, `Delete the rule for ${member.email}`);
  await submit(home);
  await expect(other.getByText('No machines yet')).toBeVisible();

  await home.goto(`${server.url}machines/wanted`);
  await new Shell(home, server).ready();
  await choose(home, 'Terminal actions', `New tab as ${self}`);
  await expect(tabsOf(home)).toHaveCount(2);
  await expect(home.getByTitle('Unix user')).toHaveText(`as ${self}`);
  await choose(home, 'Machine actions', 'Access');
  await press(home, 'Add rule');
  await pick(home, 'User or group', member.email);
  await fill(home, { 'Unix user': 'nobody' });
  await setAmount(home, 'Expires in', 2, 'hours');
  await press(home, 'Add');
  await expect(rowOf(home, member.email)).toContainText(/as nobody\s+· ends in 2 hours/);
  await expect(rowOf(other, 'wanted')).toBeVisible();
  await press(home, 'Close');
  await choose(home, 'Machine actions', 'Rename or edit');
  await fill(home, { Name: 'renamed' });
  await submit(home);

  // The two terminals are another Unix user's, so the member gets one of their own.
  await other.getByRole('link', { name: 'renamed' }).click();
  await expect(other.getByTitle('Unix user')).toHaveText('as nobody');
  await expect(tabsOf(other)).toHaveCount(1);
});

test('a node is cordoned and drained, and placement says why', async ({ home, server, computer, allowedErrors }) => {
  allowedErrors.push(/status of \d+.*\/machines$/);
  const [edge, dialog] = [rowOf(home, 'edge').first(), home.getByRole('dialog').last()];
  await choose(home, 'Account', 'Nodes');
  await computer('edge').join({ kind: 'node', require_approval: true });
  await press(home, 'Approve edge');
  await expect(edge).toContainText('Online');
  await choose(home, 'Actions on edge', 'Edit');
  await fill(home, { Region: 'north' });
  await setAmount(home, 'Most sandboxes', 3);
  await submit(home);
  await expect(edge).toContainText(/north.*0 of 3 sandboxes/s);
  await choose(home, 'Actions on edge', 'Cordon');
  await expect(edge).toContainText('Cordoned');

  await home.getByRole('navigation').getByRole('link', { name: 'Machines' }).click();
  await press(home, 'Custom sandbox');
  await home.getByText('Placement', { exact: true }).click();
  await fill(home, { Region: 'north' });
  await home.getByLabel('Must stay in the region').check();
  await press(home, 'Where would it run?');
  await expect(dialog.getByRole('group', { name: 'edge' })).toContainText(/Ruled out.*cordoned/s);
  await press(dialog, 'Close');
  await press(home, 'Create');
  await expect(home.getByRole('alert')).toContainText(/No node can take the sandbox.*edge.*cordoned/);
  await expect(home.getByRole('alert')).toBeInViewport({ ratio: 0.99 });
  await server.call('POST', 'nodes/edge/uncordon');
  await submit(home);
  await new Shell(home, server).prompted();
  await press(home, 'Details');
  await press(home, 'Why here?');
  await expect(dialog.getByRole('group', { name: 'edge' })).toContainText('Chosen');

  await home.goto(`${server.url}nodes`);
  await expect(edge).toContainText('1 of 3 sandboxes');
  await choose(home, 'Actions on edge', 'Drain');
  await setAmount(home, 'Grace', 0);
  await submit(home);
  await expect(edge).toContainText('Drained');
  await choose(home, 'Actions on edge', 'Details and commands');
  await expect(dialog.getByRole('region', { name: 'Commands' })).toContainText('Completed');
  await press(dialog, 'Close');
  await choose(home, 'Actions on edge', 'Uncordon');
  await expect(edge).toContainText('Online');
  await server.deleteMachines();
  await choose(home, 'Actions on edge', 'Remove');
  await submit(home);
  await expect(edge).toHaveCount(0);
});
