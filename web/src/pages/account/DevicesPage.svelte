<script lang="ts">
  import { api } from '../../api';
  import type { Device } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatMoment } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { formatPlace, formatSoftware, REPORTED } from '../access/client';

  const devices = followPages(api.devices, ['device.', 'login.']);
</script>

<Page title="Devices" text="The browsers and programs from which you have logged in.">
  <ListTable list={devices}>
    {#snippet headings()}<th>Device</th><th class="wide-only">First seen</th><th class="wide-only">
        Last seen
      </th>{/snippet}
    {#snippet cells({ client, is_current, trusted_until, created_at, last_seen_at }: Device)}
      <td class="main note">
        <strong title={client.user_agent}>{formatSoftware(client)}</strong>
        {#if is_current}<Badge tone="accent" text="Current" />{/if}
        <p class="muted small">
          {formatPlace(client)}
          {#if trusted_until}· Trusted until {formatMoment(trusted_until, { dateStyle: 'medium' })}{/if}
        </p>
      </td>
      <TimeCell at={created_at} />
      <TimeCell at={last_seen_at} />
    {/snippet}
    {#snippet actions({ id, client, is_current }: Device)}
      <DeleteButton
        verb="Forget"
        name={formatSoftware(client)}
        text="It loses any trust, and its logins end{is_current ? ', including the one that you are using' : ''}."
        action={() => api.forgetDevice(id)}
      />
    {/snippet}
    {#snippet empty()}<Empty
        icon="user"
        title="No devices"
        text="One is added whenever you log in somewhere new."
      />{/snippet}
  </ListTable>
  <p class="muted small">{REPORTED}</p>
</Page>
