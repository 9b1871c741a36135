<script lang="ts">
  import { limits, type Profile, type Profiles } from '../../api/limits';
  import { account } from '../../state/account.svelte';
  import { followGroupNames } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import ProfileDialog from './ProfileDialog.svelte';
  import { boundsOf, sizeOf } from './profiles';

  const list = followPages<Profile>(limits.profiles, ['profile.', 'settings.changed']);
  const reply = $derived(list.value as Profiles | undefined);
  const nameOf = followGroupNames();
  let opened: { profile?: Profile } | undefined = $state.raw();
</script>

<Page
  title="Profiles"
  text="Named sizes for sandboxes. {reply?.is_required ? 'Every new one must take one.' : 'Taking one is optional.'}"
>
  {#snippet actions()}
    {#if account.can('quota.manage')}
      <Button look="primary" icon="plus" onclick={() => (opened = {})}>New profile</Button>
    {/if}
  {/snippet}

  {#if reply?.file_fault}
    <Alert>
      <p>The policy file was refused, so its earlier content still holds.</p>
      <p class="muted"><CodeSpans text={reply.file_fault} /></p>
    </Alert>
  {/if}
  <ListTable {list}>
    {#snippet headings()}<th>Profile</th>{/snippet}
    {#snippet cells(profile: Profile)}
      {@const groups = profile.allowed_groups?.map(nameOf).join(', ')}
      <td class="main note">
        <strong>{profile.name}</strong>
        {#if profile.is_from_file}<Badge text="From the policy file" />{/if}
        <p class="muted small">{formatParts([sizeOf(profile), ...boundsOf(profile), `For ${groups || 'everyone'}`])}</p>
      </td>
    {/snippet}
    {#snippet actions(profile: Profile)}
      {#if account.can('quota.manage') && !profile.is_from_file}
        <Button small label="Edit {profile.name}" onclick={() => (opened = { profile })}>Edit</Button>
        <DeleteButton
          name={profile.name}
          text="Sandboxes that took it keep their size."
          action={() => limits.deleteProfile(profile.id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty icon="box" title="No profiles yet" text="With some, people pick a size by its name in a custom sandbox." />
    {/snippet}
  </ListTable>
</Page>

{#if opened}<ProfileDialog {...opened} {nameOf} onclose={() => (opened = undefined)} />{/if}
