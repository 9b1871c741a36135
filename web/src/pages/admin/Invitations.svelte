<script lang="ts">
  import { api } from '../../api';
  import type { Invitation } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import { formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';

  const invitations = followPages(api.invitations, ['invitation.']);
</script>

<Part title="Pending invitations">
  <ListTable list={invitations}>
    {#snippet headings()}<th>Email</th><th>Role</th><th class="wide-only">Expires</th>{/snippet}
    {#snippet cells({ email, role, expires_at }: Invitation)}
      <td class="main clip"><strong>{email}</strong></td>
      <td>{formatName(role)}</td>
      <TimeCell at={expires_at} />
    {/snippet}
    {#snippet actions({ id, email }: Invitation)}
      {#if account.can('member.invite')}
        <DeleteButton
          verb="Withdraw"
          name="the invitation of {email}"
          text="Its link stops working."
          action={() => api.withdrawInvitation(id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}<p class="muted padded">
        None. An invitation shows here until it is accepted or expires.
      </p>{/snippet}
  </ListTable>
</Part>
