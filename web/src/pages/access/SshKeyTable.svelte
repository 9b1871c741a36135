<script lang="ts">
  import { api } from '../../api';
  import type { SshKey } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Time from '../../ui/Time.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';

  let { all }: { all?: true } = $props();
  const keys = followPages((page) => api.sshKeys({ all, ...page }), ['ssh_key.']);
</script>

<ListTable list={keys}>
  {#snippet headings()}<th>Key</th><th class="wide-only">Expires</th>{/snippet}
  {#snippet cells(key: SshKey)}
    <td class="main note">
      <p>
        <strong>{key.name}</strong>
        {#if all}of {key.user_name}{/if}
        {#if key.expires_at && Date.parse(key.expires_at) < Date.now()}<Badge tone="warning" text="Expired" />{/if}
      </p>
      <p class="muted"><code>{key.fingerprint}</code></p>
      <p class="muted small">
        {#if key.last_used_at}Last used <Time at={key.last_used_at} /> from {key.last_address}{:else}Never used{/if}
        {#if key.expires_at}<span class="narrow-only">· expires <Time at={key.expires_at} /></span>{/if}
      </p>
    </td>
    <TimeCell at={key.expires_at} />
  {/snippet}
  {#snippet actions(key: SshKey)}
    {#if key.user_id === account.user?.id || account.can('token.revoke')}
      <DeleteButton
        name={key.name}
        text="It stops working at once, and its connections close."
        action={() => api.deleteSshKey(key.id)}
      />
    {/if}
  {/snippet}
  {#snippet empty()}
    <Empty
      icon="key"
      title="No SSH keys"
      text="`ssh-keygen -t ed25519` makes one. Its `.pub` file is what Berth needs."
    />
  {/snippet}
</ListTable>
