<script lang="ts">
  import { recordings, type Approval, type ApprovalState } from '../../api/recordings';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import type { Tone } from '../../ui/Dot.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { showError } from '../../ui/toasts.svelte';

  const TONES: Record<ApprovalState, Tone> = { pending: 'warning', granted: 'good', refused: 'muted' };

  const approvals = followPages(recordings.approvals, ['recording_approval.', 'recording.deleted']);

  function decide(id: string, isGranted: boolean): void {
    recordings.decideApproval(id, isGranted).catch(showError);
  }
</script>

<Page title="Approvals" text="The last day’s requests to play a recording. Nobody decides their own.">
  <ListTable list={approvals}>
    {#snippet headings()}<th>Request</th><th class="wide-only">Asked</th><th class="wide-only">Expires</th>{/snippet}
    {#snippet cells(approval: Approval)}
      <td class="main note">
        <strong>{approval.user_name}</strong>
        <Badge text={formatName(approval.state)} tone={TONES[approval.state]} />
        <p class="muted small">
          <a class="link" href="recordings/{approval.recording_id}">{approval.recording_name}</a> · {approval.reason}
        </p>
      </td>
      <TimeCell at={approval.created_at} />
      <TimeCell at={approval.expires_at} />
    {/snippet}
    {#snippet actions({ id, state, user_id }: Approval)}
      {#if state === 'pending' && user_id !== account.user?.id}
        <Button small onclick={() => decide(id, false)}>Refuse</Button>
        <Button small look="primary" onclick={() => decide(id, true)}>Grant</Button>
      {:else if state === 'granted' && user_id !== account.user?.id}
        <Button small onclick={() => decide(id, false)}>Withdraw</Button>
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty icon="shield" title="No requests" text="They show here when a recording policy requires approval." />
    {/snippet}
  </ListTable>
</Page>
