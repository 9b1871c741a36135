<script lang="ts">
  import { api } from '../../api';
  import type { Organization } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { enterOrganization, otherOrganizations } from '../../state/leave';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatCount } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import LimitsDialog from '../limits/LimitsDialog.svelte';

  const organizations = followPages(api.organizations, ['organization.']);
  let draft: { name: string; owner: string } | undefined = $state();
  let pooled: Pick<Organization, 'id' | 'name'> | undefined = $state.raw();

  async function create(): Promise<void> {
    if (draft) await api.createOrganization(draft.name, draft.owner.trim() || undefined);
    await account.refresh();
  }
</script>

<Page title="Organizations" text="Each has its own members, roles and machines.">
  {#snippet actions()}
    {#if account.can('organization.create')}
      <Button look="primary" icon="plus" onclick={() => (draft = { name: '', owner: '' })}>New organization</Button>
    {/if}
  {/snippet}

  <ListTable list={organizations}>
    {#snippet headings()}<th>Name</th><th class="wide-only">Created</th>{/snippet}
    {#snippet cells({ id, name, owner_name, member_count, created_at }: Organization)}
      <td class="main note">
        <strong>{name}</strong>
        {#if id === account.user?.organization.id}<Badge tone="accent" text="Current" />{/if}
        <p class="muted small">{formatCount(member_count, 'member')} · owned by {owner_name}</p>
      </td>
      <TimeCell at={created_at} />
    {/snippet}
    {#snippet actions({ id, name }: Organization)}
      {#if account.can('usage.read_all')}
        <Button small label="Pool of {name}" onclick={() => (pooled = { id, name })}>Pool</Button>
      {/if}
      {#if id !== account.user?.organization.id}
        {#if account.can('organization.inspect') || otherOrganizations().some((own) => own.id === id)}
          <Button small label="Enter {name}" onclick={() => enterOrganization(id).catch(showError)}>Enter</Button>
        {/if}
        {#if account.can('organization.delete')}
          <DeleteButton
            {name}
            text="It must have no machines, images, snapshots or volumes. This cannot be undone."
            action={() => api.deleteOrganization(id).then(() => account.refresh())}
          />
        {/if}
      {/if}
    {/snippet}
    {#snippet empty()}<Empty
        icon="layers"
        title="No organizations"
        text="Make one for each team that should be kept apart."
      />{/snippet}
  </ListTable>
</Page>

{#if pooled}
  <LimitsDialog
    title="Pool of {pooled.name}"
    path={`organizations/${pooled.id}/pool`}
    onclose={() => (pooled = undefined)}
  />
{/if}
{#if draft}
  <FormDialog title="New organization" verb="Create" action={create} onclose={() => (draft = undefined)}>
    <Field label="Name"><input required bind:value={draft.name} /></Field>
    <Field label="Owner" hint="The email address of someone who has an account.">
      <TextInput inputmode="email" placeholder={account.user?.email} bind:value={draft.owner} />
    </Field>
  </FormDialog>
{/if}
