<script lang="ts">
  import { api } from '../../api';
  import type { Query } from '../../api/http';
  import type { Token } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Time from '../../ui/Time.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { confirmRotateToken } from './tokens';

  /** `ofService` says that the tokens are a service account's, which others may rotate. */
  let { query = {}, ofService = false }: { query?: Query; ofService?: boolean } = $props();
  const tokens = followPages((page) => api.tokens({ ...query, ...page }), ['token.']);
</script>

<ListTable list={tokens}>
  {#snippet headings()}<th>Token</th><th class="wide-only">Expires</th>{/snippet}
  {#snippet cells(token: Token)}
    <td class="main note">
      <p>
        <strong>{token.name}</strong>
        {#if query.all}of {token.user_name}{/if}
        <code class="muted">{token.prefix}…</code>
        {#if token.expires_at && Date.parse(token.expires_at) < Date.now()}<Badge tone="warning" text="Expired" />{/if}
      </p>
      <p class="muted small">
        {token.scopes.join(', ') || 'All of its owner’s rights'}
        {#if token.requests_per_minute}· {formatCount(token.requests_per_minute, 'request')} a minute{/if}
        {#if token.expires_at}<span class="narrow-only">· expires <Time at={token.expires_at} /></span>{/if}
      </p>
      <p class="muted small">
        {#if token.use_count && token.last_used_at}
          Used {formatCount(token.use_count, 'time')}, last <Time at={token.last_used_at} /> from {token.last_address}
        {:else}
          Never used
        {/if}
      </p>
    </td>
    <TimeCell at={token.expires_at} />
  {/snippet}
  {#snippet actions(token: Token)}
    {@const isOwn = token.user_id === account.user?.id}
    {#if isOwn ? account.can('token.create') : ofService && account.can('service_account.manage')}
      <Button small label="Rotate {token.name}" onclick={() => confirmRotateToken(token)}>Rotate</Button>
    {/if}
    {#if isOwn || account.can('token.revoke')}
      <DeleteButton
        verb="Revoke"
        name={token.name}
        text="It stops working at once, and so do the tokens that it has made."
        action={() => api.revokeToken(token.id)}
      />
    {/if}
  {/snippet}
  {#snippet empty()}
    <Empty icon="key" title="No tokens" text="A token lets a script or another program use the API." />
  {/snippet}
</ListTable>
