import { execFileSync } from 'node:child_process';
import type { Organization } from '../src/api/types';
import { choose, fill, pick, press, setAmount, submit, submitted } from './support/controls';
import { expect, logIn, test } from './support/fixtures';

function licence(args: string, env: Record<string, string> = {}): string {
  return execFileSync(process.env.BERTH_BIN ?? 'berth', ['licence', ...args.split(' ')], {
    env,
    encoding: 'utf8',
  }).trim();
}

test('a plan is offered, assigned and retired, and another is chosen', async ({ page, startServer, visit }) => {
  const server = await startServer();
  const { name } = await server.call<Organization>('GET', 'organization');
  const customer = await visit(`${server.url}admin/billing`);
  await logIn(customer, await server.addMember('customer', 'admin'));
  await expect(customer.getByRole('heading', { name: 'No plan' })).toBeVisible();
  await expect(customer.getByRole('link', { name: 'Billing' })).toHaveCount(0);

  await page.goto(`${server.url}admin/plans`);
  await logIn(page);
  await press(page, 'New plan');
  await pick(page, 'Type', 'Recurring');
  await fill(page, {
    Name: 'Team',
    Slug: 'team',
    'Monthly price': '19.99',
    'Yearly price': '199',
    'Included seats': '5',
  });
  await page.getByRole('checkbox', { name: 'Every feature' }).uncheck();
  await page.getByRole('checkbox', { name: 'Recordings' }).check();
  await page.getByText('Limits for the organization as a whole').click();
  await pick(page, 'Limit on Running sandboxes', 'At most');
  await setAmount(page, 'Running sandboxes', 0);
  expect(await submitted(page)).toMatchObject({ monthly_price: 1999, yearly_price: 19900, features: ['recordings'] });
  await server.call('POST', 'plans', { slug: 'hobby', name: 'Hobby', is_offered: true });
  const inYen = { type: 'lifetime', currency: 'jpy', lifetime_price: 50000 };
  await server.call('POST', 'plans', { slug: 'ever', name: 'Ever', is_offered: true, ...inYen });

  const visitor = await visit(`${server.url}pricing`);
  const card = visitor.getByRole('region', { name: 'Team' });
  await expect(card).toContainText(/\$19\.99 a month.*5 seats.*Recordings.*Running sandboxes/s);
  await press(visitor, 'Yearly');
  await expect(card).toContainText('$199 a year');
  await expect(visitor.getByRole('region', { name: 'Ever' })).toContainText('¥50,000 once');

  await press(page, 'Assign a plan');
  await pick(page, 'Organization', name);
  await pick(page, 'Plan', 'Team');
  await submit(page);
  const own = customer.getByRole('region', { name: 'Your plan' });
  await expect(own).toContainText(/Team.*Renews on.*2 of 5/s);
  await expect(customer.getByRole('link', { name: 'Billing' })).toBeVisible();
  await choose(page, 'Actions on Team', 'Retire');
  await submit(page);
  await expect(page.getByRole('row', { name: 'Retired' })).toContainText('1 subscriber');

  await press(customer, 'New sandbox');
  await customer.getByRole('link', { name: 'See plans' }).click();
  await expect(customer.getByRole('heading', { level: 2 })).toHaveText(['Hobby', 'Ever']);
  await press(page, `End the subscription of ${name}`);
  await submit(page);
  await press(customer, 'Choose');
  await submit(customer);
  await expect(own).toContainText('Hobby');
  await choose(page, 'Actions on Team', 'Delete');
  await submit(page);
  await expect(page.getByRole('row', { name: 'Retired' })).toHaveCount(0);
});

test('a licence is validated, activated, renewed and removed', async ({ page, startServer, allowedErrors }) => {
  allowedErrors.push(/status of 400.*licence\/validate/);
  const keys = Object.fromEntries(
    licence('keygen')
      .split('\n')
      .map((line) => line.split(/=(.*)/, 2)),
  );
  const server = await startServer({ env: { BERTH_LICENCE_PUBLIC_KEY: keys.BERTH_LICENCE_PUBLIC_KEY } });
  const enter = async (verb: string, terms: string): Promise<void> => {
    await fill(page, { 'Licence key': licence(`issue --licensee Acme ${terms}`, keys) });
    await press(page, 'Validate');
    await expect(page.getByRole('dialog').getByRole('button', { name: verb })).toBeVisible();
    await submit(page);
  };
  await page.goto(`${server.url}admin/licence`);
  await logIn(page);
  await press(page, 'Activate');
  await fill(page, { 'Licence key': 'not a key' });
  await press(page, 'Validate');
  await expect(page.getByRole('alert')).toBeVisible();
  await enter('Activate', '--tier small --max-users 1 --expires-in 20d');
  await expect(page.getByRole('group', { name: 'Users' })).toContainText('1 of 1');
  await expect(page.getByRole('note')).toHaveCount(2);

  await press(page, 'Renew');
  await enter('Renew', '--tier large --max-users 50 --expires-in 400d');
  await expect(page.getByRole('group', { name: 'Users' })).toContainText('1 of 50');
  await expect(page.getByRole('note')).toHaveCount(0);
  await press(page, 'Remove the licence');
  await submit(page);
  await expect(page.getByText('No licence, so nothing is capped')).toBeVisible();
});
