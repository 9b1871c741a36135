import { expect, type Locator, type Page } from '@playwright/test';

export async function choose(page: Page, menu: string | RegExp, item: string): Promise<void> {
  await page.getByRole('button', { name: menu }).click();
  await page.getByRole('menuitem', { name: item, exact: true }).click();
}

/** Presses a button, and gives the tab that it opens. */
export async function pressForTab(page: Page, within: Page | Locator, name: string): Promise<Page> {
  const [tab] = await Promise.all([page.context().waitForEvent('page'), press(within, name)]);
  return tab;
}

export function press(within: Page | Locator, name: string): Promise<void> {
  return within.getByRole('button', { name, exact: true }).click();
}

/** Fills fields by their labels. */
export async function fill(within: Page | Locator, values: Record<string, string>): Promise<void> {
  for (const [label, value] of Object.entries(values)) await within.getByLabel(label, { exact: true }).fill(value);
}

export async function pick(within: Page | Locator, name: string, label: string): Promise<void> {
  await within.getByRole('combobox', { name, exact: true }).selectOption({ label });
}

/** Reads the secret that a dialog shows once, and closes it. */
export async function takeSecret(page: Page, label: string): Promise<string> {
  const secret = await page.getByRole('textbox', { name: label, exact: true }).inputValue();
  await press(page, 'Done');
  return secret;
}

/** Presses the open dialog's main button, and waits for it to close. */
export async function submit(page: Page): Promise<void> {
  await page.getByRole('dialog').locator('[type=submit]').click();
  await expect(page.getByRole('dialog')).toHaveCount(0);
}

/** The JSON body of the request that submitting the open dialog makes. */
export async function submitted(page: Page): Promise<unknown> {
  const [request] = await Promise.all([page.waitForRequest((sent) => sent.method() !== 'GET'), submit(page)]);
  return request.postDataJSON();
}

export async function setAmount(page: Page, name: string, amount: number, unit?: string): Promise<void> {
  if (unit) await page.getByRole('combobox', { name: `Unit of ${name}` }).selectOption(unit);
  await page.getByRole('spinbutton', { name }).fill(String(amount));
}

/** Adds a row to a list in a form, and fills its first two inputs. */
export async function addRow(page: Page, noun: string, first: string, second: string): Promise<void> {
  await page.getByRole('button', { name: `Add a ${noun}` }).click();
  await expect(page.getByLabel(`Name of the ${noun}`).last()).toBeFocused();
  await page.keyboard.insertText(first);
  await page.keyboard.press('Tab');
  await page.keyboard.insertText(second);
}
