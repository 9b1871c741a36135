import type { Page } from '@playwright/test';
import { readFileSync } from 'node:fs';
import type { NewInvitation } from '../src/api/types';
import { addPasskeyDevice, authenticatorApp } from './support/authenticators';
import { choose, fill, press, submit, takeSecret } from './support/controls';
import { expect, expectHome, logIn, logOut, test } from './support/fixtures';
import { Shell } from './support/shell';

async function confirmWith(page: Page, code = ''): Promise<void> {
  await fill(page, { Code: code });
  await press(page, 'Confirm');
}

/** Goes through the set-up of an authenticator app, from its first step. */
async function enrollApp(page: Page): Promise<{ nextCode: () => string; backupCodes: string[] }> {
  await press(page, 'Use an authenticator app');
  await expect(page.getByAltText('QR code')).not.toHaveJSProperty('naturalWidth', 0);
  const nextCode = authenticatorApp(await page.getByLabel('Key', { exact: true }).inputValue());
  await confirmWith(page, nextCode().replace(/^.../, '$& '));
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download')]);
  const backupCodes = readFileSync(await download.path(), 'utf8')
    .trim()
    .split('\n');
  expect(backupCodes).toHaveLength(10);
  await press(page, 'I have saved them');
  return { nextCode, backupCodes };
}

test('a passkey is a second factor, and a way in by itself', async ({ page, server, allowedErrors }) => {
  allowedErrors.push(/status of 401.*auth\/cookie/);
  const member = await server.addMember('passkey');
  await addPasskeyDevice(page);
  await page.goto(`${server.url}account/factors`);
  await page.getByRole('link', { name: `http://localhost:${server.port}` }).click();
  await expect(page.getByRole('button', { name: 'Use a passkey' })).toBeVisible();
  await logIn(page, member);
  await press(page, 'Add factor');
  await press(page, 'Create a passkey');
  await press(page, 'I have saved them');
  await expect(page.getByText('10 codes left')).toBeVisible();

  await logOut(page);
  await logIn(page, member);
  await expect(page.getByRole('heading', { name: 'Confirm that it is you' })).toBeVisible();
  await press(page, 'Use a passkey');
  await logOut(page);
  await press(page, 'Use a passkey');
  await choose(page, 'Account', 'Account settings');
  await page.getByRole('link', { name: 'Logins' }).click();
  await expect(page.getByRole('row', { name: 'Current' })).toContainText('by passkey');
});

test('an app and backup codes open logins, guarded machines and their own settings', async ({
  page,
  server,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 40[13]/);
  const member = await server.addMember('guarded');
  await page.goto(`${server.url}account/factors`);
  await logIn(page, member);
  await press(page, 'Add factor');
  // Like one that is an hour old, a login that was only approved must give the password for a first factor.
  const { device_code, user_code } = await server.call<{ device_code: string; user_code: string }>(
    'POST',
    'auth/device',
  );
  const headers = { 'X-Berth-CSRF': '1' };
  await expect(await page.request.post(`${server.url}api/v1/auth/device/${user_code}`, { headers })).toBeOK();
  await expect(await page.request.post(`${server.url}api/v1/auth/cookie`, { headers, data: { device_code } })).toBeOK();
  await press(page, 'Use an authenticator app');
  await fill(page, { Password: member.password });
  const { nextCode, backupCodes } = await enrollApp(page);
  await page.getByRole('link', { name: 'Machines', exact: true }).click();
  await press(page, 'Custom sandbox');
  await page.getByText('More', { exact: true }).click();
  await page.getByLabel('Require a second factor').check();
  await submit(page);
  const shell = await new Shell(page, server).prompted();
  await shell.run('echo guarded-$((6 * 7))');
  const machineUrl = page.url();

  await logOut(page);
  await logIn(page, member);
  await page.getByLabel('Trust this device').check();
  await confirmWith(page, backupCodes[0]);
  await logOut(page);
  // A trusted device skips the factor, so its login has shown none.
  await page.goto(machineUrl);
  await logIn(page, member);
  await press(page.getByRole('dialog', { name: 'Confirm that it is you' }), 'Close');
  await expect(page.getByText('This machine needs your second factor')).toBeVisible();
  await press(page, 'Reconnect');
  await confirmWith(page, backupCodes[0]);
  await expect(page.getByRole('alert')).toContainText('wrong, or has been used');
  await confirmWith(page, nextCode());
  await expect(shell.row('guarded-42')).toBeVisible();
  await choose(page, 'Machine actions', 'Delete');
  await submit(page);

  await logOut(page);
  await page.goto(`${server.url}account/factors`);
  await logIn(page, member);
  await expect(page.getByText('9 codes left')).toBeVisible();
  await press(page, 'Renew');
  await press(page.getByRole('dialog'), 'Renew');
  await confirmWith(page, backupCodes[1]);
  await press(page, 'I have saved them');
  await expect(page.getByText('10 codes left')).toBeVisible();
});

test('invited people join, and meet the organization’s demand for a factor', async ({ page, server, visit }) => {
  const [owner, known] = [await server.addMember('owner'), await server.addMember('known')];
  await server.call('POST', 'organizations', { name: 'Strict', owner: owner.email });
  await page.goto(`${server.url}account/factors`);
  await logIn(page, owner);
  await press(page, 'Add factor');
  await enrollApp(page);
  await choose(page, 'Account', 'Switch to Strict');
  await page.getByRole('link', { name: 'Administration' }).click();
  await press(page, 'Invite');
  await fill(page, { Email: known.email });
  await press(page.getByRole('dialog'), 'Invite');
  const link = await takeSecret(page, 'Link');
  await expect(page.getByRole('region', { name: 'Pending invitations' })).toContainText(known.email);
  await page.getByRole('link', { name: 'Organization', exact: true }).click();
  await page.getByLabel('Require a second factor').check();
  await press(page, 'Save changes');
  await expect(page.getByText('Organization saved')).toBeVisible();

  const joining = await visit(link);
  await logIn(joining, known);
  expect(joining.url()).toBe(`${server.url}join`);
  await press(joining, 'Accept and join');
  await expect(joining.getByText('Strict requires a second factor')).toBeVisible();
  await enrollApp(joining);
  await expectHome(joining);

  // The login moves with all its tabs.
  const tab = await joining.context().newPage();
  await tab.goto(server.url);
  await choose(tab, 'Account', `Switch to ${(await server.call<{ name: string }>('GET', 'organization')).name}`);
  await expect(joining.getByTitle('Organization')).not.toHaveText('Strict');
  await expect(joining.getByText('No machines yet')).toBeVisible();

  const { url } = await server.call<NewInvitation>('POST', 'invitations', { email: 'new@example.com', role: 'guest' });
  const newcomer = await visit(url);
  await fill(newcomer, { Password: known.password });
  await press(newcomer, 'Create account and join');
  await expect(newcomer.getByText('once someone shares them')).toBeVisible();
  await expect(newcomer.getByRole('button', { name: 'New sandbox' })).toHaveCount(0);
  await newcomer.goto(url);
  await expect(newcomer.getByRole('alert')).toContainText('used, withdrawn or out of date');
});
