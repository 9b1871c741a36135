<script lang="ts">
  import { schedules, type Schedule } from '../../api/schedules';
  import { account } from '../../state/account.svelte';
  import { followDirectory } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Page from '../../ui/Page.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import CalendarFeed from './CalendarFeed.svelte';
  import RunsDialog from './RunsDialog.svelte';
  import ScheduleDialog from './ScheduleDialog.svelte';
  import { describeTimes, formatRun } from './wording';

  let all: boolean = $state(false);
  let form: { schedule?: Schedule } | undefined = $state.raw();
  let opened: Schedule | undefined = $state.raw();
  const list = followPages((page) => schedules.list({ ...page, all }), ['schedule.']);
  const directory = followDirectory();

  function nameOf(id: string): string {
    const colleague = directory.value?.find((colleague) => colleague.id === id);
    return colleague?.email ?? colleague?.name ?? id;
  }

  function actionsOn(schedule: Schedule): MenuItem[][] {
    const { id, name, owner_id, is_enabled } = schedule;
    const text = 'Runs that have begun go on to their end.';
    return [
      [
        ...(owner_id === account.user?.id ? [{ text: 'Edit', run: () => (form = { schedule }) }] : []),
        { text: is_enabled ? 'Disable' : 'Enable', run: () => schedules.turn(id, !is_enabled).catch(showError) },
      ],
      [
        {
          text: 'Delete',
          danger: true,
          run: () => confirm({ title: `Delete ${name}?`, text, verb: 'Delete', action: () => schedules.delete(id) }),
        },
      ],
    ];
  }
</script>

<Page title="Schedules" text="Sandboxes at set times, for you or for each member of a group.">
  {#snippet actions()}
    {#if account.can('schedule.manage')}
      <label class="row"><input type="checkbox" bind:checked={all} />Everyone’s</label>
    {/if}
    {#if account.can('schedule.create')}
      <Button look="primary" icon="plus" onclick={() => (form = {})}>New schedule</Button>
    {/if}
  {/snippet}
  <ListTable {list}>
    {#snippet headings()}<th>Name</th><th class="wide-only">Next run</th>{/snippet}
    {#snippet cells({ name, owner_id, template_name, rules, is_enabled, next_run_at }: Schedule)}
      <td class="main note">
        <strong>{name}</strong>
        {#if !is_enabled}<Badge text="Disabled" />{/if}
        <p class="muted small">
          {formatParts([
            describeTimes(rules),
            template_name + (rules.group ? ` for ${nameOf(rules.group)}` : ''),
            owner_id !== account.user?.id && `by ${nameOf(owner_id)}`,
          ])}
        </p>
      </td>
      <td class="muted wide-only">{next_run_at ? formatRun(next_run_at) : 'none'}</td>
    {/snippet}
    {#snippet actions(schedule: Schedule)}
      <Button small label="Runs of {schedule.name}" onclick={() => (opened = schedule)}>Runs</Button>
      <Menu label="Actions on {schedule.name}" icon="more" groups={actionsOn(schedule)} />
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="clock"
        title="No schedules yet"
        text="Press “New schedule” to have sandboxes ready when you need them."
      />
    {/snippet}
  </ListTable>
  <CalendarFeed />
</Page>

{#if form}<ScheduleDialog schedule={form.schedule} onclose={() => (form = undefined)} />{/if}
{#if opened}<RunsDialog schedule={opened} onclose={() => (opened = undefined)} />{/if}
