<script lang="ts">
  import { webhooks, type Delivery, type DeliveryState, type Webhook } from '../../api/webhooks';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Badge from '../../ui/Badge.svelte';
  import CopyBlock from '../../ui/CopyBlock.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import type { Tone } from '../../ui/Dot.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount, formatMoment, formatName, formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Time from '../../ui/Time.svelte';
  import { answerTo } from './outcomes';

  const TONES: Record<DeliveryState, Tone> = { pending: 'warning', succeeded: 'good', failed: 'danger' };

  let { webhook, onclose }: { webhook: Webhook; onclose: () => void } = $props();
  const list = followPages((page) => webhooks.deliveries(webhook.id, { ...page, limit: 20 }), ['webhook.']);
</script>

<Dialog title="Deliveries to {webhook.name}" wide {onclose}>
  <div class="row">
    <p class="muted spacer">Newest first. One that fails is tried again, after longer and longer pauses.</p>
    <ActionButton icon="replay" action={() => list.restart()}>Refresh</ActionButton>
  </div>
  <ListTable {list}>
    {#snippet headings()}<th>Delivery</th>{/snippet}
    {#snippet cells(delivery: Delivery)}
      {@const { event_type, event, state, attempts, next_attempt_at, reply, fault, created_at } = delivery}
      <td class="main note">
        <code>{event_type}</code>
        <Badge text={formatName(state)} tone={TONES[state]} />
        <p class="muted small">
          <Time at={created_at} /> · {formatParts([
            formatCount(attempts, 'attempt'),
            answerTo(delivery),
            next_attempt_at && `next at ${formatMoment(next_attempt_at)}`,
          ])}
        </p>
        {#if fault}<p class="warning small">{fault}</p>{/if}
        {#if event}
          <details>
            <summary class="small">Details</summary>
            <div class="stack">
              <CopyBlock label="Event" text={JSON.stringify(event, null, 2)} />
              {#if reply}<CopyBlock label="Reply" text={reply} />{/if}
            </div>
          </details>
        {/if}
      </td>
    {/snippet}
    {#snippet actions({ id, event_type }: Delivery)}
      {#if webhook.owner_id === account.user?.id}
        <ActionButton
          look="quiet"
          icon="arrow"
          label="Redeliver {event_type}"
          action={() => webhooks.redeliver(webhook.id, id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty icon="list" title="No deliveries yet" text="Each event that it takes shows here, and so does a test." />
    {/snippet}
  </ListTable>
</Dialog>
