import { expect, type Locator, type Page } from '@playwright/test';
import type { CreateShare, Share } from '../../src/api/types';
import { fill, press } from './controls';
import type { Shell } from './shell';

/** Shares the machine's first terminal through the API, and gives the link. */
export async function linkTo(shell: Shell, request: CreateShare): Promise<string> {
  return (await shell.call<Share>('POST', 'shares', request)).url ?? '';
}

/** Fills in the page that a link leads to, as someone without an account. */
export async function joinAs(page: Page, name: string): Promise<Page> {
  await fill(page, { 'Your name': name });
  await press(page, 'Join');
  return page;
}

/** Opens a side panel by its button, unless it is open. */
export async function openPanel(page: Page, name: 'Live shares' | 'People and chat'): Promise<Locator> {
  const panel = page.getByRole('complementary', { name });
  if (!(await panel.isVisible())) await press(page, name);
  await expect(panel).toBeVisible();
  return panel;
}

export async function say(page: Page, text: string): Promise<void> {
  const panel = await openPanel(page, 'People and chat');
  await fill(panel, { Message: text });
  await press(panel, 'Send');
  await expect(panel.getByRole('log')).toContainText(text);
}

type Cell = [row: number, col: number];

export async function drag(shell: Shell, from: Cell, to: Cell): Promise<void> {
  await shell.page.mouse.move(...(await shell.pointAt(...from)));
  await shell.page.mouse.down();
  await shell.page.mouse.move(...(await shell.pointAt(...to)), { steps: 3 });
  await shell.page.mouse.up();
}
