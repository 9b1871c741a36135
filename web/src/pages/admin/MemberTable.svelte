<script lang="ts">
  import { api } from '../../api';
  import type { User, UserKind } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount, formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import AccountBadges from './AccountBadges.svelte';
  import MemberMenu from './MemberMenu.svelte';
  import { labelOf } from './members';

  let { kind }: { kind: UserKind } = $props();
  let q: string = $state('');
  const users = followPages((page) => api.users({ kind, q, ...page }), ['member.', 'user.', 'role.']);
</script>

<TextInput
  type="search"
  aria-label="Search"
  placeholder={kind === 'person' ? 'Search by name or email' : 'Search by name'}
  bind:value={q}
/>
<ListTable list={users}>
  {#snippet headings()}<th>Name</th><th>Role</th><th class="wide-only">Added</th>{/snippet}
  {#snippet cells(user: User)}
    <td class="main note">
      <a class="link" href="./{router.visit.path}/{user.id}"><strong>{labelOf(user)}</strong></a>
      <AccountBadges {user} />
      {#if !labelOf(user).startsWith(user.name)}<p class="muted small">{user.name}</p>{/if}
    </td>
    <td>
      {formatName(user.role)}
      {#if user.extra_permissions.length}<p class="muted small">
          + {formatCount(user.extra_permissions.length, 'permission')}
        </p>{/if}
    </td>
    <TimeCell at={user.created_at} />
  {/snippet}
  {#snippet actions(user: User)}<MemberMenu {user} />{/snippet}
  {#snippet empty()}
    {#if q || kind === 'person'}
      <Empty icon="search" title="Nobody matches" text="Try a shorter part of the name." />
    {:else}
      <Empty
        icon="terminal"
        title="No service accounts yet"
        text="Add one for a program, so that its tokens depend on no person."
      />
    {/if}
  {/snippet}
</ListTable>
