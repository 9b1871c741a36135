<!-- @component The user's own allow-list, or with `all` every list in the organization. -->
<script lang="ts">
  import { api } from '../../api';
  import type { AddressRule } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followDirectory } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';

  let { all = false }: { all?: boolean } = $props();
  const rules = followPages((page) => api.addressRules({ all, ...page }), ['address_rule.']);
  const directory = followDirectory(() => all);

  function whom({ user_id, is_personal }: AddressRule): string {
    if (!user_id) return 'For everyone';
    if (!all) return is_personal ? 'Your own' : 'Set by an administrator';
    const user = directory.value?.find(({ id }) => id === user_id);
    return `${is_personal ? 'Own rule of' : 'For'} ${user?.email ?? user?.name ?? 'one member'}`;
  }
</script>

<ListTable list={rules}>
  {#snippet headings()}<th>Range</th><th class="wide-only">Expires</th>{/snippet}
  {#snippet cells(rule: AddressRule)}
    <td class="main note">
      <code>{rule.range}</code>
      {#if rule.expires_at && Date.parse(rule.expires_at) < Date.now()}<Badge tone="warning" text="Expired" />{/if}
      <p class="muted small">{[whom(rule), rule.note].filter(Boolean).join(' · ')}</p>
    </td>
    <TimeCell at={rule.expires_at} />
  {/snippet}
  {#snippet actions({ id, range, is_personal }: AddressRule)}
    {#if (is_personal && !all) || account.can('organization.update')}
      <DeleteButton
        name={range}
        text="It leaves its list. A list with no rules admits every address."
        action={() => api.deleteAddressRule(id)}
      />
    {/if}
  {/snippet}
  {#snippet empty()}
    <Empty
      icon="shield"
      title="No address rules"
      text="Once a list has a rule, only its addresses get in. Start with the one that you are at."
    />
  {/snippet}
</ListTable>
