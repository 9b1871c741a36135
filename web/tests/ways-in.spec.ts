import type { Locator, Page } from '@playwright/test';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { fill, pick, press, submit } from './support/controls';
import { expect, expectHome, logIn, logOut, test } from './support/fixtures';
import { Mailbox } from './support/mailbox';
import { CLIENT, startOidc, startSaml } from './support/providers';
import { ADMIN, type Server } from './support/server';

const TO_LOOPBACK = { args: ['--allow-outbound', '127.0.0.0/8'] };

/** Opens the form of a new provider, and gives the return URL that it shows. */
async function beginProvider(page: Page, server: Server, protocol: string): Promise<string> {
  await page.goto(`${server.url}admin/sso`);
  await logIn(page);
  await press(page, 'Add provider');
  await fill(page, { Name: 'Company' });
  await pick(page, 'Protocol', protocol);
  return page.getByLabel('Return URL', { exact: true }).inputValue();
}

function groupsOn(page: Page): Locator {
  return page.getByRole('row').locator('strong');
}

test('email brings a link, a code and a new password', async ({ page, startServer, visit, allowedErrors }) => {
  allowedErrors.push(/status of 401/);
  const mailbox = await new Mailbox().start();
  try {
    const server = await startServer({ args: mailbox.args });
    const member = await server.addMember('member');
    const askForMail = async (way: string, verb: string): ReturnType<Mailbox['next']> => {
      await press(page, way);
      await fill(page, { Email: ' Member@Example.com' });
      await press(page, verb);
      await expect(page.getByRole('status')).toContainText('way');
      return mailbox.next();
    };

    await page.goto(`${server.url}account/devices`);
    const { link } = await askForMail('Send me a link or code', 'Send');
    await page.goto(link);
    await expect(page).toHaveURL(`${server.url}account/devices`);
    await expect((await visit(link)).getByRole('alert')).toContainText('used or out of date');

    await logOut(page);
    await fill(page, {
      Code: (await askForMail('Send me a link or code', 'Send')).code.toLowerCase().replace('-', ' '),
    });
    await press(page, 'Log in');
    await logOut(page);

    await page.goto((await askForMail('Forgot your password?', 'Send a link')).link);
    await fill(page, { 'New password': 'a password that is new' });
    expect(page.url()).toBe(`${server.url}reset`);
    await press(page, 'Set password');
    await expect(page.getByRole('status')).toContainText('password is changed');
    await page.getByRole('link', { name: 'Go to the login page' }).click();
    await logIn(page, member);
    await expect(page.getByRole('alert')).toBeVisible();
    await logIn(page, { ...member, password: 'a password that is new' });
    await expectHome(page);
  } finally {
    await mailbox.dispose();
  }
});

test('OIDC makes a member, follows their groups, and works only in its own browser', async ({
  page,
  startServer,
  visit,
}) => {
  const server = await startServer(TO_LOOPBACK);
  const person = { email: 'employee@example.com', groups: ['design', 'ops'] };
  const provider = await startOidc(await beginProvider(page, server, 'OpenID Connect'), person);
  try {
    await fill(page, { Issuer: provider.url, 'Client id': CLIENT.client_id, 'Client secret': CLIENT.client_secret });
    await submit(page);
    // A change that leaves the secret out keeps it.
    await press(page, 'Edit Company');
    await fill(page, { 'Email domains': 'example.com' });
    await submit(page);

    const user = await visit(`${server.url}account/groups`);
    await press(user, 'Continue with Company');
    await expect(groupsOn(user)).toHaveText(['design', 'ops']);
    await logOut(user);
    person.groups = ['ops', 'sales'];
    await user.goto(`${server.url}account/groups`);
    await press(user, 'Continue with Company');
    await expect(groupsOn(user)).toHaveText(['ops', 'sales']);

    // The ticket is kept from the browser that asked for it, and opened in another.
    await logOut(user);
    await user.route('**/auth/cookie', (route) => route.abort());
    const [sent] = await Promise.all([user.waitForRequest('**/auth/cookie'), press(user, 'Continue with Company')]);
    const other = await visit(`${server.url}login#ticket=${sent.postDataJSON().ticket}`);
    await expect(other.getByRole('alert')).toContainText('another tab or browser');
    expect(other.url()).toBe(`${server.url}login`);
  } finally {
    provider.close();
  }
});

test('SAML makes a member, and refuses what is replayed, unsigned or changed', async ({
  page,
  startServer,
  visit,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 400/);
  const server = await startServer(TO_LOOPBACK);
  const person = { email: 'employee@example.com', groups: ['design', 'ops'] };
  let first = '';
  let alter = (xml: string): string => (first = xml);
  const provider = await startSaml(await beginProvider(page, server, 'SAML'), person, (xml) => alter(xml));
  try {
    const metadata = await (await fetch(provider.url)).text();
    await fill(page, { 'Or its XML': metadata.replace(/<KeyDescriptor.*<\/KeyDescriptor>/s, '') });
    await press(page, 'Save');
    await expect(page.getByRole('alert')).toContainText('no signing certificate');
    await fill(page, { 'Metadata URL': provider.url });
    await submit(page);

    const user = await visit(`${server.url}account/groups`);
    await press(user, 'Continue with Company');
    await expect(groupsOn(user)).toHaveText(['design', 'ops']);
    await logOut(user);
    for (const [reason, change] of Object.entries({
      InResponseTo: (): string => first,
      'signature missing': (xml: string): string => xml.replace(/<Signature.*<\/Signature>/s, ''),
      'digest mismatch': (xml: string): string => xml.replace(person.email, ADMIN.email),
    })) {
      alter = change;
      await user.goto(server.url);
      await press(user, 'Continue with Company');
      await expect(user.getByRole('alert')).toContainText(reason);
    }

    [alter, person.groups] = [(xml) => xml, ['ops']];
    await user.goto(`${server.url}account/groups`);
    await press(user, 'Continue with Company');
    await expect(groupsOn(user)).toHaveText(['ops']);
  } finally {
    provider.close();
  }
});

test('berth login is approved, and denied, in the browser', async ({ page, server }, { outputDir }) => {
  const start = async (): Promise<{ code: string; outcome: Promise<string> }> => {
    const args = ['login', '--device', '--url', server.url];
    const running = promisify(execFile)(process.env.BERTH_BIN ?? '', args, {
      env: { HOME: outputDir },
      timeout: 30_000,
    });
    let printed = '';
    for (const stream of [running.child.stdout, running.child.stderr]) stream?.on('data', (text) => (printed += text));
    const outcome = running.then(
      () => 'in',
      () => printed,
    );
    await expect.poll(() => printed).toMatch(/the code \S+\s/);
    return { code: /the code (\S+)/.exec(printed)?.[1] ?? '', outcome };
  };
  const [wanted, unwanted] = await Promise.all([start(), start()]);

  await page.goto(`${server.url}device#code=${wanted.code}`);
  await logIn(page);
  await expect(page.getByRole('note')).toContainText('started yourself');
  await expect(page.getByRole('definition').last()).toContainText(/berth/i);
  expect(page.url()).toBe(`${server.url}device`);
  await press(page, 'Approve');
  await expect(page.getByRole('status')).toContainText('Approved');

  await page.reload();
  await fill(page, { Code: unwanted.code });
  await press(page, 'Continue');
  await press(page, 'Deny');
  expect(await wanted.outcome).toBe('in');
  expect(await unwanted.outcome).toContain('denied');
});
