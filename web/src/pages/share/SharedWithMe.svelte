<!-- @component The live shares that are for the user or their groups. Without any, it takes no room. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Share } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import { formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import Time from '../../ui/Time.svelte';
  import { openShare } from './guest/ticket';

  const shares = followPages(api.shares, ['share.', 'group.', 'grant.']);
</script>

{#if shares.rows?.length}
  <Part title="Shared with me">
    <ListTable list={shares}>
      {#snippet headings()}
        <th>What</th>
        <th>From</th>
        <th class="wide-only">Role</th>
        <th class="wide-only">Expires</th>
      {/snippet}
      {#snippet cells(share: Share)}
        <td class="main clip">
          <strong>{share.machine_name}</strong>
          <span class="muted">{share.terminal_id ? 'one terminal' : 'all terminals'}</span>
        </td>
        <td class="muted"><p class="clip">{share.user_name}</p></td>
        <td class="muted wide-only">{formatName(share.role)}</td>
        <td class="muted wide-only">
          {#if share.expires_at}<Time at={share.expires_at} />{:else}never{/if}
        </td>
      {/snippet}
      {#snippet actions(share: Share)}
        <Button small label="Join {share.machine_name}" onclick={() => openShare(share)}>Join</Button>
      {/snippet}
      {#snippet empty()}{/snippet}
    </ListTable>
  </Part>
{/if}

<style>
  p {
    max-width: 25vw;
  }

  strong {
    margin-right: var(--space-2);
  }
</style>
