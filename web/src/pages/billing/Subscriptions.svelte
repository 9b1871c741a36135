<script lang="ts">
  import { billing, type Plan, type Subscription } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount, formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import AssignDialog from './AssignDialog.svelte';
  import StatusBadge from './StatusBadge.svelte';
  import { formatPrice, outlookOf } from './terms';

  type Row = Subscription & { id: string };

  let { plans }: { plans: Plan[] } = $props();
  const list = followPages<Row>(
    async (page) => {
      const { items, next_cursor } = await billing.subscriptions(page);
      return { next_cursor, items: items.map((item) => ({ ...item, id: item.organization.id })) };
    },
    ['subscription.', 'organization.'],
  );
  let opened: { subscription?: Subscription } | undefined = $state.raw();

  function summaryOf(row: Row): string {
    const { terms, interval, seats } = row;
    return formatParts([terms.name, formatPrice(terms, interval), seats && formatCount(seats, 'seat'), outlookOf(row)]);
  }
</script>

<Part title="Subscriptions" text="Those at Stripe are changed and cancelled there.">
  {#snippet actions()}
    {#if account.can('plan.manage')}<Button onclick={() => (opened = {})}>Assign a plan</Button>{/if}
  {/snippet}
  <ListTable {list}>
    {#snippet headings()}<th>Organization</th>{/snippet}
    {#snippet cells(row: Row)}
      <td class="main note">
        <strong>{row.organization.name}</strong>
        <StatusBadge status={row.status} />
        {#if row.is_at_stripe}<Badge text="Stripe" />{/if}
        <p class="muted small">{summaryOf(row)}</p>
      </td>
    {/snippet}
    {#snippet actions(subscription: Row)}
      {@const name = `the subscription of ${subscription.organization.name}`}
      {#if account.can('plan.manage') && !subscription.is_at_stripe}
        <Button small label="Change {name}" onclick={() => (opened = { subscription })}>Change</Button>
        <DeleteButton
          verb="End"
          {name}
          text="The default plan then applies, if there is one. Nothing is deleted."
          action={() => billing.end(subscription.id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="layers"
        title="No subscriptions yet"
        text="Assign a plan by hand, or offer it on the pricing page."
      />
    {/snippet}
  </ListTable>
</Part>

{#if opened}<AssignDialog {...opened} {plans} onclose={() => (opened = undefined)} />{/if}
