<script lang="ts">
  import { api } from '../../api';
  import type { Role } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount, formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import RoleDialog from './RoleDialog.svelte';

  const roles = followPages(api.roles, ['role.']);
  let opened: { role?: Role; isPlatform: boolean } | undefined = $state.raw();

  function canManage(isPlatform: boolean): boolean {
    return account.can(isPlatform ? 'platform_role.manage' : 'role.manage');
  }

  function confirmReset({ id, name }: Role): void {
    confirm({
      title: `Reset ${formatName(name)}?`,
      text: 'Everyone who has it gets the permissions of its template, at once.',
      verb: 'Reset',
      action: () => api.updateRole(id, { permissions: null }),
    });
  }
</script>

{#snippet table(isPlatform: boolean)}
  <ListTable list={roles} filter={({ is_platform }) => is_platform === isPlatform}>
    {#snippet headings()}<th>Name</th><th class="wide-only">Holds</th>{/snippet}
    {#snippet cells({ name, description, permissions, is_built_in, is_edited }: Role)}
      <td class="main note">
        <strong>{formatName(name)}</strong>
        {#if is_edited}<Badge tone="warning" text="Edited" />{:else if !is_built_in}<Badge text="Custom" />{/if}
        <p class="muted small">{description}</p>
      </td>
      <td class="muted wide-only">{formatCount(permissions.length, 'permission')}</td>
    {/snippet}
    {#snippet actions(role: Role)}
      {@const canEdit = canManage(isPlatform) && !role.is_fixed}
      {@const verb = canEdit ? 'Edit' : 'View'}
      {#if canEdit && !role.is_built_in}
        <DeleteButton
          name={role.name}
          text="Only a role that nobody has can be deleted."
          action={() => api.deleteRole(role.id)}
        />
      {:else if canEdit && role.is_edited}
        <Button small label="Reset {role.name}" onclick={() => confirmReset(role)}>Reset</Button>
      {/if}
      <Button small label="{verb} {role.name}" onclick={() => (opened = { role, isPlatform })}>{verb}</Button>
    {/snippet}
    {#snippet empty()}<Empty
        icon="shield"
        title="No roles"
        text="Make one from the permissions that you hold."
      />{/snippet}
  </ListTable>
{/snippet}

<Page title="Roles" text="Sets of permissions, for members and groups. Nobody grants what they do not hold.">
  {#snippet actions()}
    {#if canManage(false)}<Button look="primary" icon="plus" onclick={() => (opened = { isPlatform: false })}>
        New role
      </Button>{/if}
  {/snippet}
  {@render table(false)}
  {#if account.can('user.read')}
    <Part title="Platform roles" text="They hold across organizations, and are given under Accounts.">
      {#snippet actions()}
        {#if canManage(true)}<Button icon="plus" onclick={() => (opened = { isPlatform: true })}>
            New platform role
          </Button>{/if}
      {/snippet}
      {@render table(true)}
    </Part>
  {/if}
</Page>

{#if opened}
  <RoleDialog
    {...opened}
    canEdit={canManage(opened.isPlatform) && !opened.role?.is_fixed}
    onclose={() => (opened = undefined)}
  />
{/if}
