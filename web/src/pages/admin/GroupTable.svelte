<!-- @component All groups as a tree, or only those that the user is in. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Group, Level } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount, formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import GrantsDialog from '../access/GrantsDialog.svelte';
  import { canCreateFor } from '../batches/actions';
  import GroupSandboxesDialog from '../batches/GroupSandboxesDialog.svelte';
  import GroupDialog from './GroupDialog.svelte';
  import { asTree, type PlacedGroup } from './groups';

  const LEVELS: Record<Level, string> = {
    view: 'Sees the group’s machines and watches their terminals.',
    use: 'Also types in them, and starts and stops them.',
    manage: 'Also changes, shares and deletes them, and chooses the group’s members.',
  };

  let { isOwn = false }: { isOwn?: boolean } = $props();
  const groups = followPages(async () => ({ items: asTree((await api.groups()).items) }), ['group.', 'grant.']);
  let edited: Group | undefined = $state.raw();
  let equipped: Group | undefined = $state.raw();
  let opened: Group | undefined = $state.raw();
</script>

<ListTable list={groups} filter={({ level }) => !isOwn || Boolean(level)}>
  {#snippet headings()}<th>Name</th><th class="wide-only">Role</th>{/snippet}
  {#snippet cells({ name, depth, role, level, member_count }: PlacedGroup)}
    <td class="main note">
      <div style:margin-left="{isOwn ? 0 : depth * 20}px">
        <strong>{name}</strong>
        {#if level}<Badge tone="accent" text="Your level: {level}" />{/if}
        <p class="muted small">{formatCount(member_count, 'member')}</p>
      </div>
    </td>
    <td class="muted wide-only">{formatName(role ?? 'none')}</td>
  {/snippet}
  {#snippet actions(group: PlacedGroup)}
    <Button small label="Members of {group.name}" onclick={() => (opened = group)}>Members</Button>
    {#if canCreateFor(group)}
      <Button
        look="quiet"
        icon="terminal"
        label="A sandbox for each member of {group.name}"
        onclick={() => (equipped = group)}
      />
    {/if}
    {#if !isOwn && account.can('quota.read')}
      <Button
        look="quiet"
        icon="chart"
        label="Limits of {group.name}"
        onclick={() => router.go(`admin/groups/${group.id}`)}
      />
    {/if}
    {#if !isOwn && account.can('group.manage')}
      <Button look="quiet" icon="sliders" label="Edit {group.name}" onclick={() => (edited = group)} />
      <DeleteButton
        name={group.name}
        text="Its machines go back to those who made them."
        action={() => api.deleteGroup(group.id)}
      />
    {/if}
  {/snippet}
  {#snippet empty()}
    <Empty
      icon="layers"
      title={isOwn ? 'You are in no group' : 'No groups yet'}
      text="Administrators make groups, so that a team can share its machines."
    />
  {/snippet}
</ListTable>

{#if edited}<GroupDialog group={edited} onclose={() => (edited = undefined)} />{/if}
{#if equipped}<GroupSandboxesDialog group={equipped} onclose={() => (equipped = undefined)} />{/if}
{#if opened}
  <GrantsDialog
    title="Members of {opened.name}"
    path={`groups/${opened.id}/members`}
    levels={LEVELS}
    offers={({ is_group }) => !is_group}
    nobody="This group has no members of its own."
    canChange={account.can('group.manage') || (opened.level === 'manage' && account.can('machine.share'))}
    onclose={() => (opened = undefined)}
  />
{/if}
