import type { Schedule } from '../src/api/schedules';
import { choose, fill, pick, press, setAmount, submit, takeSecret } from './support/controls';
import { addCourse } from './support/course';
import { expect, test } from './support/fixtures';

test.use({ timezoneId: 'Europe/Berlin' });

test('a schedule is previewed, saved, changed, switched off and subscribed to', async ({
  home,
  server,
  allowedErrors,
}) => {
  allowedErrors.push(/status of 4\d\d.*schedules(\/preview)?$/);
  await addCourse(server, 'lesson', ['pupil']);
  await choose(home, 'Account', 'Schedules');
  await press(home, 'New schedule');
  await pick(home, 'Template', 'lesson');
  await pick(home, 'A sandbox for', 'Each member of lesson');
  await pick(home, 'Repeat', 'Cron');
  await fill(home, { Name: 'month end', TOPIC: 'graphs', 'Cron line': '61 * * * *' });
  const preview = home.getByRole('region', { name: 'Next runs' });
  await expect(preview).toContainText(/cron/i);

  await pick(home, 'Repeat', 'Monthly');
  await fill(home, {
    Time: '08:30',
    'Day of the month': '31',
    'First day': '2097-01-01',
    'Last day': '2097-12-31',
    Command: 'true',
  });
  await press(home, 'Add a day');
  await fill(home, { 'Day without a run': '2097-03-31' });
  await setAmount(home, 'Pre-warm for', 5);
  await setAmount(home, 'Stop after', 2);
  await setAmount(home, 'Delete after', 1);
  await expect(preview.getByRole('listitem')).toHaveText([
    /Jan 31, 2097, 8:30.AM GMT\+1/,
    /Feb 28/,
    /Apr 30, 2097, 8:30.AM GMT\+2/,
    /May 31/,
    /Jun 30/,
  ]);
  await submit(home);
  const row = home.getByRole('row', { name: 'month end' });
  await expect(row).toContainText('On day 31 of each month at 08:30, Europe/Berlin · lesson for lesson');
  const [saved] = await server.list<Schedule>('schedules');
  expect(saved?.rules).toMatchObject({
    parameters: { TOPIC: 'graphs' },
    end_date: '2097-12-31',
    command: 'true',
    prewarm_seconds: 300,
    stop_after_seconds: 7200,
    delete_after_seconds: 86400,
  });

  await choose(home, 'Actions on month end', 'Edit');
  await fill(home, { Time: '09:00' });
  await expect(preview).toContainText('9:00');
  await expect(home.getByLabel('Allow the overlap')).toBeHidden();
  await submit(home);
  expect((await server.list<Schedule>('schedules'))[0]?.rules).toEqual({ ...saved?.rules, time: '09:00' });

  await press(home, 'New schedule');
  await pick(home, 'Template', 'lesson');
  await pick(home, 'Repeat', 'Once');
  await fill(home, { Name: 'exam', TOPIC: 'all', Date: '2097-02-28', Time: '10:00' });
  await expect(home.getByText('Its runs overlap those of month end.')).toBeVisible();
  await press(home, 'Save');
  await expect(home.getByRole('alert')).toContainText('month end');
  await home.getByLabel('Allow the overlap').check();
  await submit(home);

  await choose(home, 'Actions on exam', 'Disable');
  await expect(home.getByRole('row', { name: 'exam' })).toContainText(/Disabled.*none/s);
  await press(home, 'Get an address');
  const feed = await takeSecret(home, 'Address');
  const summaries = async (): Promise<string> => String((await (await fetch(feed)).text()).match(/^SUMMARY.*/gm));
  expect(await summaries()).toContain('month end');
  expect(await summaries()).not.toContain('exam');
  await choose(home, 'Actions on exam', 'Enable');
  await expect.poll(summaries).toContain('exam');
  await press(home, 'End the address');
  await submit(home);
  expect((await fetch(feed)).ok).toBe(false);

  for (const name of ['exam', 'month end']) {
    await choose(home, `Actions on ${name}`, 'Delete');
    await submit(home);
  }
  await expect(home.getByText('No schedules yet')).toBeVisible();
});

test('a run shows in the history, with what it has made', async ({ home, server }) => {
  // Pre-warming makes the sandbox now, so the test need not wait for a minute to begin.
  const [date, time] = new Date(Date.now() + 180_000).toISOString().slice(0, 16).split('T');
  await server.call('POST', 'schedules', { name: 'soon', template: 'barebone', date, time, prewarm_seconds: 300 });
  await choose(home, 'Account', 'Schedules');
  await press(home, 'Runs of soon');
  await press(home, 'Create sandboxes for 1 member');
  await home.getByRole('link', { name: 'Open' }).click();
  await expect(home.getByRole('button', { name: 'Machine actions' })).toBeVisible();
  await server.call('DELETE', 'schedules/soon');
});
