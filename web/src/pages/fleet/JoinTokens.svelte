<script lang="ts">
  import { api } from '../../api';
  import type { AgentKind, JoinToken } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followDirectory } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import { formatCount } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import Time from '../../ui/Time.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { labelsOf } from '../machines/labels';

  let { kind }: { kind: AgentKind } = $props();
  const tokens = followPages(api.joinTokens, ['join_token.', 'agent.joined', 'node.joined']);
  const directory = followDirectory(() => account.can('node.manage'));

  function makerOf({ user_id }: JoinToken): string {
    const maker = directory.value?.find(({ id }) => id === user_id);
    return user_id === account.user?.id ? 'you' : (maker?.email ?? maker?.name ?? 'someone else');
  }
</script>

<Part title="Join tokens">
  <ListTable list={tokens} filter={(token) => (token.kind ?? kind) === kind}>
    {#snippet headings()}<th>Token</th><th class="wide-only">Expires</th>{/snippet}
    {#snippet cells(token: JoinToken)}
      <td class="main note">
        <strong>{formatCount(token.uses_left, 'use')} left</strong>
        {#if token.require_approval}<Badge text="Requires approval" />{/if}
        {#if token.replaces}<Badge text="Replaces a key" />{/if}
        <p class="muted small">
          Made <Time at={token.created_at} /> by {[makerOf(token), ...labelsOf(token)].join(' · ')}
        </p>
      </td>
      <TimeCell at={token.expires_at} />
    {/snippet}
    {#snippet actions({ id }: JoinToken)}
      <DeleteButton
        verb="Revoke"
        name="this join token"
        text="Its line stops working. The computers that have joined with it stay."
        action={() => api.revokeJoinToken(id)}
      />
    {/snippet}
    {#snippet empty()}<p class="muted padded">
        None. “Add {kind}” makes one, which shows here until it is used up or expires.
      </p>{/snippet}
  </ListTable>
</Part>
