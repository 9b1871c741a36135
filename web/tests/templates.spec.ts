import { readFileSync } from 'node:fs';
import type { Page } from '@playwright/test';
import type { Recipe, ResolvedVersion } from '../src/api/templates';
import { addRow, choose, fill, pick, press, setAmount, submit, submitted } from './support/controls';
import { expect, test } from './support/fixtures';
import { Shell } from './support/shell';
import { addTemplate, card, cardTitles, fact, open } from './support/templates';

function upload(page: Page, name: string, text: string): Promise<void> {
  return page.getByLabel('File').setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(text) });
}

test('a template from the form starts, and its set-up shows, fails and is retried while the user types', async ({
  home,
  server,
}) => {
  await open(home, 'Templates');
  await expect(card(home, 'Barebone')).toBeVisible();
  await press(home, 'New template');
  await fill(home, { Name: 'course' });
  await press(home, 'Add a file');
  await fill(home, { Path: '/etc/lesson', Content: 'Lesson {{LESSON}}' });
  await press(home, 'Add a step');
  await fill(home, {
    'Name of the step': 'prepare',
    Script: 'echo waiting; until [ -e /go ]; do sleep 0.1; done; test -e /mended',
  });
  await press(home, 'Add a parameter');
  await fill(home, { 'Name of the parameter': 'LESSON' });
  await pick(home, 'Type', 'Number');
  await addRow(home, 'port', 'Notebook', '8888');
  await home.keyboard.press('Escape');
  await submit(home);
  await expect(fact(home, 'LESSON · number')).toContainText('required');

  await press(home, 'Start course');
  await fill(home, { LESSON: '7' });
  await press(home, 'Start');
  const shell = await new Shell(home, server).prompted();
  const panel = home.getByRole('complementary', { name: 'Set-up' });
  await expect(panel.getByText('waiting')).toBeVisible();
  await shell.run('touch /go');
  await expect(panel.getByRole('img', { name: 'Failed' })).toBeVisible();
  await shell.run('touch /mended; cat /etc/lesson');
  await expect(shell.row('Lesson 7')).toBeVisible();
  await press(panel, 'Retry');
  await expect(panel).toHaveCount(0);
  await expect(home.getByRole('contentinfo')).toContainText('course 1.0.0');
  await press(home, 'Ports');
  await expect(home.getByRole('listitem', { name: 'Port 8888' })).toContainText('Notebook');

  await choose(home, 'Machine actions', 'Save as template');
  await fill(home, { Name: 'saved' });
  await submit(home);
  await open(home, 'Machines');
  await open(home, 'Templates');
  await home.getByRole('searchbox').fill('saved');
  await expect(cardTitles(home)).toHaveText(['saved']);
  await press(home, 'Start saved');
  await shell.prompted();
  expect(await shell.text('/etc/lesson')).toBe('Lesson 7');
});

test('the form for a new version keeps every field of a recipe', async ({ allowedErrors, home, server }) => {
  // The recipe asks for a GPU.
  allowedErrors.push(/status of 400.*admission$/);
  const parent = await addTemplate(server, { name: 'plain' });
  const recipe: Recipe = {
    ...{ name: 'full', title: 'Full', description: 'Two\nlines', category: 'data', tags: ['a', 'b'], icon: 'F' },
    ...{ parent: parent.id, image: 'host', packages: ['git', 'apt:vim'], cpu: 0.5, memory: '256Mi', disk: '1Gi' },
    ...{ gpus: 1, network: ['pypi.org'], sleep_after_seconds: 0, ttl_seconds: 7200, env: { A: '1' } },
    desktop: { kind: 'web', port: 6080, command: ['serve', 'two words'] },
    autosize: { max_cpu: 2, max_memory: '1Gi', grow_percent: 90 },
    parameters: [
      { name: 'N', type: 'number', default: 2, min: 1, max: 3, description: 'A count' },
      { name: 'F', type: 'flag', default: false },
      { name: 'C', type: 'choice', choices: ['x', 'y'], default: 'y' },
      { name: 'T', type: 'text', default: '' },
    ],
    files: [{ path: '~/run', content: 'true\n', mode: '0755' }],
    steps: [{ name: 'each', run: 'true', cache: false, timeout_seconds: 90 }],
    ports: [{ port: 80, name: 'Site' }, { port: 81 }],
    tests: [
      { name: 'up', type: 'startup', max_seconds: 5 },
      { name: 'says', type: 'functional', run: 'echo a', expect: 'a' },
    ],
  };
  const { id } = await addTemplate(server, recipe);
  await home.goto(`${server.url}templates/${id}?view=versions`);
  await press(home, 'New version');
  await submit(home);
  const read = async (version: string): Promise<Recipe> =>
    (await server.call<ResolvedVersion>('GET', `templates/${id}/versions/${version}`)).recipe;
  expect(await read('1.1.0')).toEqual({ ...(await read('1.0.0')), version: '1.1.0' });

  await open(home, 'Machines');
  await press(home, 'Custom sandbox');
  await pick(home, 'Template', 'full');
  await expect(home.getByRole('combobox', { name: 'Network' })).toHaveValue('list');
  await pick(home, 'F', 'Yes');
  await pick(home, 'Network', 'Internet');
  const [request] = await Promise.all([home.waitForRequest('**/admission'), press(home, 'Would it fit my limits?')]);
  expect(request.postDataJSON()).toEqual({ template: id, parameters: { F: true }, network: 'internet' });
});

test('a version is tested, published, compared and rolled back', async ({ allowedErrors, home, server }) => {
  allowedErrors.push(/status of 409.*versions/);
  await addTemplate(server, { name: 'base', env: { KEPT: 'a', WORD: 'old' } });
  const { id } = await addTemplate(server, { name: 'child', parent: 'base', env: { WORD: 'new' } });
  await home.goto(`${server.url}templates/${id}`);
  await expect(fact(home, 'KEPT=a')).toContainText('Inherited');
  await expect(fact(home, 'WORD=new')).toContainText('Overridden');

  await open(home, 'Tests');
  await home.getByLabel('Require tests').check();
  await open(home, 'Versions');
  await press(home, 'New version');
  await home.getByLabel('Notes').fill('Has a test');
  await press(home, 'Add a test');
  await pick(home, 'Type', 'Functional');
  await fill(home, { 'Name of the test': 'word', Script: 'echo "$WORD"', 'Output matches': 'newer' });
  await submit(home);
  await choose(home, 'Actions on 1.1.0', 'Publish');
  await expect(home.getByLabel('Notifications')).toContainText(/tests/i);

  const runTests = async (outcome: string): Promise<void> => {
    await open(home, 'Tests');
    await choose(home, 'Run tests', '1.1.0 (draft)');
    await expect(home.getByRole('row').nth(1)).toContainText(`1.1.0 ${outcome}`);
    await open(home, 'Versions');
  };
  await runTests('Failed');
  await choose(home, 'Actions on 1.1.0', 'Edit');
  await fill(home, { 'Value of the variable': 'newer' });
  await submit(home);
  await runTests('Succeeded');
  await choose(home, 'Actions on 1.1.0', 'Publish');
  const row = home.getByRole('row', { name: '1.1.0' });
  await expect(row).toContainText(/Stable\s+Default\s+Tests succeeded\s+Has a test/);

  await choose(home, 'Actions on 1.1.0', 'Compare');
  await expect(home.getByRole('dialog')).toContainText('env.WORD');
  await expect(home.getByText('+WORD = "newer"')).toBeVisible();
  await press(home, 'Close');
  await press(home, 'Roll back');
  await submit(home);
  await expect(row).toContainText('Deprecated');
  await expect(home.getByRole('row', { name: '1.0.0' })).toContainText('Default');
});

test('an import names mistakes and what it ignores; the result is cloned, downloaded and deleted', async ({
  allowedErrors,
  home,
}) => {
  allowedErrors.push(/status of 400.*import/, /status of 404.*templates/);
  await open(home, 'Templates');
  await press(home, 'Import');
  await upload(home, 'broken.toml', 'name = "broken"\n\ncpu = "many"\n');
  await expect(home.getByRole('alert')).toContainText(/line 3/i);
  await upload(
    home,
    'devcontainer.json',
    '{\n// Ours\n"name": "crate", "forwardPorts": [3000], "runArgs": ["--init"],\n}',
  );
  await expect(home.getByRole('note')).toContainText('runArgs');
  await submit(home);
  await expect(fact(home, '3000')).toBeVisible();

  await choose(home, 'Template actions', 'Clone');
  await submit(home);
  await expect(home.getByText('crate-copy').first()).toBeVisible();
  const [file] = await Promise.all([
    home.waitForEvent('download'),
    choose(home, 'Template actions', 'Download as TOML'),
  ]);
  expect(file.suggestedFilename()).toBe('crate-copy.toml');
  expect(readFileSync(await file.path(), 'utf8')).toContain('port = 3000');
  await choose(home, 'Template actions', 'Delete');
  await submit(home);
  await home.getByRole('searchbox').fill('crate');
  await expect(cardTitles(home)).toHaveText(['crate']);
});

test('a warm pool fills, is scaled by hand and follows a pattern', async ({ allowedErrors, home, server }) => {
  allowedErrors.push(/status of 404.*pool$/);
  const { id } = await addTemplate(server, { name: 'warm' });
  await home.goto(`${server.url}templates/${id}?view=pool`);
  await press(home, 'Add a warm pool');
  await fill(home, { Maximum: '2' });
  await pick(home, 'Scale by', 'Hand');
  await submit(home);
  const ready = home.getByRole('group', { name: 'Ready' });
  await expect(ready).toContainText('1 of 1');
  await press(home, 'Scale now');
  await fill(home, { Size: '2' });
  await submit(home);
  await expect(ready).toContainText('2 of 2');
  await expect(home.getByRole('row', { name: '1 → 2' })).toBeVisible();

  await press(home, 'Rules');
  await pick(home, 'Scale by', 'Hourly pattern');
  await pick(home, 'Pattern', 'By day of the week');
  await pick(home, 'Day', 'Tuesday');
  await fill(home, { '09:00': '2' });
  await setAmount(home, 'Look ahead', 30);
  const hourly = Array.from({ length: 168 }, (_, hour) => (hour === 33 ? 2 : 0));
  expect(await submitted(home)).toMatchObject({ scale_by: 'pattern', hourly, look_ahead_seconds: 1800 });
  await press(home, 'Delete the warm pool');
  await submit(home);
  await expect(home.getByText('No warm pool')).toBeVisible();
});

test('policies, embed keys and usage name a template', async ({ home, server }) => {
  const { id } = await addTemplate(server, { name: 'bound' });
  for (const path of ['admin/limits', 'admin/recording']) {
    await home.goto(server.url + path);
    await press(home, 'New policy');
    await fill(home, { Name: 'exam' });
    await pick(home, 'Or made from a template', 'bound');
    expect(await submitted(home)).toMatchObject({ templates: [id] });
    await expect(home.getByRole('row', { name: 'exam' })).toContainText('on bound');
  }
  await home.goto(`${server.url}account/embed-keys`);
  await press(home, 'New embed key');
  await fill(home, { Name: 'exam', Origins: 'https://docs.example.com' });
  await pick(home, 'Template', 'bound');
  await press(home, 'Create');
  await press(home, 'Done');
  await expect(home.getByRole('row', { name: 'exam' })).toContainText('bound');
  await home.goto(`${server.url}admin/usage`);
  await pick(home, 'By', 'Template');
  await expect(home.getByRole('figure').first()).toBeVisible();
});
