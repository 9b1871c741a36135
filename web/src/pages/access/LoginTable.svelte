<script lang="ts">
  import { api } from '../../api';
  import type { Query } from '../../api/http';
  import type { Login } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Time from '../../ui/Time.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { formatPlace, formatSoftware, REPORTED } from './client';
  import { confirmEndLogin, formatEndReason } from './logins';

  const METHODS: Record<string, string> = { sso: 'single sign-on', device_code: 'approval in a browser' };

  let { query = {} }: { query?: Query } = $props();
  const logins = followPages((page) => api.logins({ ...query, ...page }), ['login.']);
</script>

<ListTable list={logins}>
  {#snippet headings()}<th>Login</th><th class="wide-only">First seen</th><th class="wide-only">Last seen</th>{/snippet}
  {#snippet cells(login: Login)}
    <td class={['main note', { muted: login.ended_at }]}>
      <p title={login.client.user_agent}>
        {#if query.all}<strong>{login.user_name}</strong> · {formatSoftware(login.client)}{:else}<strong>
            {formatSoftware(login.client)}
          </strong>{/if}
        {#if login.is_current}<Badge tone="accent" text="Current" />{/if}
      </p>
      <p class="muted small">
        {formatPlace(login.client)} · by {METHODS[login.method] ?? login.method}{login.has_second_factor
          ? ', with a second factor'
          : ''}
      </p>
      {#if login.ended_at}
        <p class="small">Ended <Time at={login.ended_at} />: {formatEndReason(login.end_reason ?? 'revoked')}</p>
      {:else}<p class="muted small narrow-only">Last seen <Time at={login.last_seen_at} /></p>
      {/if}
    </td>
    <TimeCell at={login.created_at} />
    <TimeCell at={login.last_seen_at} />
  {/snippet}
  {#snippet actions(login: Login)}
    {#if !login.ended_at && (login.user_id === account.user?.id || account.can('login.revoke'))}
      <Button small onclick={() => confirmEndLogin(login)}>{login.is_current ? 'Log out' : 'Revoke'}</Button>
    {/if}
  {/snippet}
  {#snippet empty()}
    <Empty icon="user" title="No logins" text="A login shows here from its start until a while after its end." />
  {/snippet}
</ListTable>
<p class="muted small">{REPORTED}</p>
