import type { Locator } from '@playwright/test';
import type { Share } from '../src/api/types';
import { choose, press } from './support/controls';
import { expect, test } from './support/fixtures';
import { drag, joinAs, linkTo, openPanel, say } from './support/sharing';
import { Shell } from './support/shell';

const MARKUP = '<img src=x onerror=alert(1)>';

/** How many pixels lie between the top left corner of something and the middle of a cell. */
async function distance(shell: Shell, thing: Locator, row: number, col: number): Promise<number> {
  const [box, [x, y]] = [await thing.boundingBox(), await shell.pointAt(row, col)];
  return box ? Math.hypot(box.x - x, box.y - y) : Infinity;
}

test('chat stays text, takes reactions and survives a reload', async ({ page, server, shell, visit }) => {
  const guest = await joinAs(await visit(await linkTo(shell, { role: 'participant' })), '<b>Guest</b>');
  await new Shell(guest, server).ready();
  await say(guest, MARKUP);
  await expect(page.getByTitle('Unread messages').first()).toHaveText('1');

  const panel = await openPanel(page, 'People and chat');
  await expect(panel.getByRole('list', { name: 'People' })).toContainText('<b>Guest</b>');
  await expect(panel.getByRole('log')).toContainText(MARKUP);
  await expect(panel.locator('img, b')).toHaveCount(0);
  await choose(page, 'React or delete', '👍 Yes');
  await press(guest, '👍 1');
  await expect(panel.getByRole('button', { name: '👍 2' })).toBeVisible();

  await guest.reload();
  await expect((await openPanel(guest, 'People and chat')).getByRole('log')).toContainText(MARKUP);
  await press(guest, 'Raise a hand');
  await press(panel, 'Lower the hand of <b>Guest</b>');
  await expect(guest.getByRole('button', { name: 'Raise a hand' })).toHaveAttribute('aria-pressed', 'false');

  await choose(page, 'Actions on <b>Guest</b>', 'Mute');
  await expect(guest.getByText('You are muted.')).toBeVisible();
  await expect(guest.getByRole('button', { name: 'Annotate' })).toBeHidden();
  await choose(page, 'React or delete', 'Delete');
  await expect(guest.getByText('Nothing has been said yet.')).toBeVisible();
});

test('pointers and annotations meet the same cells in a smaller window', async ({ page, server, shell, visit }) => {
  const guestPage = await visit(await linkTo(shell, { role: 'participant' }));
  await guestPage.setViewportSize({ width: 900, height: 550 });
  const guest = new Shell(await joinAs(guestPage, 'Guest'), server, shell.machineId);
  await guest.ready();
  await expect(guest.screen).toBeInViewport({ ratio: 1 });

  await guestPage.mouse.move(...(await guest.pointAt(20, 100)));
  await expect.poll(() => distance(shell, page.getByLabel('Pointer of Guest'), 20, 100)).toBeLessThan(8);

  await press(guestPage, 'Annotate');
  await guestPage.getByLabel('Fade').uncheck();
  for (const shape of ['Freehand', 'Line', 'Arrow', 'Box', 'Circle']) {
    await press(guestPage, shape);
    await drag(guest, [10, 80], [14, 110]);
    await expect.poll(() => distance(shell, page.getByLabel(`${shape} by Guest`), 10, 80)).toBeLessThan(10);
  }
  await press(guestPage, 'Text');
  await guestPage.mouse.click(...(await guest.pointAt(5, 40)));
  await guestPage.getByLabel('Text of the annotation').fill(MARKUP);
  await guestPage.keyboard.press('Enter');
  await guestPage.keyboard.press('Escape');
  await expect(guestPage.getByRole('toolbar', { name: 'Drawing tools' })).toBeHidden();

  await page.reload();
  const marks = page.getByRole('group', { name: 'Annotations' });
  await expect(marks).toContainText(MARKUP);
  await expect(marks.getByRole('img')).toHaveCount(6);
  await press(page, 'Annotate');
  await choose(page, 'Erase', 'Erase everyone’s');
  await expect(guestPage.getByLabel('by Guest')).toHaveCount(0);
});

test('a fading annotation goes after 30 seconds, and a lasting one stays', async ({ page, shell }) => {
  await linkTo(shell, {});
  await page.clock.install();
  await press(page, 'Annotate');
  await drag(shell, [2, 2], [4, 20]);
  await page.getByLabel('Fade').uncheck();
  await press(page, 'Box');
  await drag(shell, [6, 2], [8, 20]);
  const marks = page.getByRole('group', { name: 'Annotations' }).getByRole('img');
  await expect(marks).toHaveCount(2);
  await page.clock.fastForward(30_000);
  await expect(marks).toHaveCount(1);
  await expect(marks).toHaveAccessibleName(/^box/);
});

test('a viewer follows the pane and the scrolling of whoever leads', async ({ page, server, shell, visit }) => {
  const { url } = await server.call<Share>('POST', `machines/${shell.machineId}/shares`, { shows_history: true });
  await press(page, 'Lead the view');
  const guest = await new Shell(await joinAs(await visit(url ?? ''), 'Guest'), server).ready();
  const follow = guest.page.getByRole('button', { name: /^Follow/ });
  await expect(follow).toHaveAttribute('aria-pressed', 'true');

  await press(page, 'New tab');
  await shell.prompted();
  await shell.run('seq 150');
  await expect(guest.row(/^150$/)).toBeVisible();
  await page.keyboard.press('Shift+PageUp');
  await expect(guest.row(/^150$/)).toBeHidden();
  await expect.poll(async () => (await guest.rows())[0]).toBe((await shell.rows())[0]);

  await follow.click();
  await press(page, 'shell');
  await press(page, 'Lead the view');
  await expect(follow).toBeHidden();
  await expect(guest.page.getByRole('button', { name: 'shell 2' })).toHaveAttribute('aria-current', 'true');
});

test('on a phone, the room is in one menu', async ({ page, shell, visit }) => {
  const guest = await visit(await linkTo(shell, { role: 'participant' }));
  await guest.setViewportSize({ width: 390, height: 700 });
  await joinAs(guest, 'Guest');
  await choose(guest, 'Room', 'Raise a hand');
  await expect(page.getByText('Guest (no account) has raised a hand.')).toBeVisible();
  await choose(guest, 'Room', 'People and chat');
  await say(guest, 'from a phone');
  await expect(guest.getByRole('button', { name: 'Send' })).toBeInViewport({ ratio: 1 });
});
