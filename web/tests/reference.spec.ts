import { execFileSync } from 'node:child_process';
import { fill } from './support/controls';
import { expect, test } from './support/fixtures';
import { newToken } from './support/site';

test('the API reference needs no login, shows every route, and its example runs', async ({ page, server }) => {
  const { paths } = await server.call<{ paths: Record<string, object> }>('GET', 'openapi.json');
  await page.goto(`${server.url}api-reference`);
  const routes = page.locator('.card > details');
  await expect(routes).toHaveCount(Object.values(paths).flatMap(Object.keys).length);
  for (const name of ['JSON', 'YAML']) {
    const file = await fetch((await page.getByRole('link', { name }).getAttribute('href')) ?? '');
    expect(await file.text()).toContain('/machines/{id}/exec');
  }
  await expect(page.getByRole('region', { name: 'Account', exact: true })).toContainText('/tokens/{id}/rotate');
  // A schema that the page cannot draw would throw.
  await routes.evaluateAll((all) => all.forEach((route) => route.toggleAttribute('open')));
  await expect(page.getByText('Errors', { exact: true })).toHaveCount(await routes.count());

  await fill(page, { 'Search the routes': 'no such words' });
  await expect(page.getByText('No route has these words')).toBeVisible();
  await fill(page, { 'Search the routes': 'post TOKENS' });
  await expect(page.getByRole('group', { name: 'GET /machines', exact: true })).toHaveCount(0);
  const route = page.getByRole('group', { name: 'POST /tokens', exact: true });
  await route.getByText('/tokens', { exact: true }).click();
  await page.reload();
  await expect(route.getByRole('region', { name: 'Request' })).toContainText(/name\s+string\s+required/);
  await expect(route.getByRole('region', { name: 'Request' })).toContainText(/scopes\s+list of/);
  await expect(route.getByRole('region', { name: 'Reply 201' })).toContainText('prefix');
  await expect(route.locator('summary').first()).toBeInViewport();

  const env = { PATH: process.env.PATH, BERTH_TOKEN: await newToken(server) };
  const reply = execFileSync('sh', ['-c', await route.locator('pre').innerText()], { env, stdio: 'pipe' });
  expect(JSON.parse(reply.toString())).toMatchObject({ name: 'NAME' });
});

test('the tokens page leads to the reference, whose code loads only then', async ({ home, server }) => {
  const loaded = `performance.getEntriesByType('resource').some(({ name }) => name.includes('/assets/Reference'))`;
  await home.goto(`${server.url}account/tokens`);
  await expect(home.getByRole('heading', { name: 'Tokens', exact: true })).toBeVisible();
  expect(await home.evaluate(loaded)).toBe(false);
  await home.getByRole('link', { name: 'API reference' }).click();
  await fill(home, { 'Search the routes': 'files/content' });
  const route = home.getByRole('group', { name: 'GET /machines/{id}/files/content' });
  await route.locator('summary').click();
  await expect(route.getByRole('region', { name: 'Query' })).toContainText(/path\s+string\s+required/);
  expect(await home.evaluate(loaded)).toBe(true);
});
