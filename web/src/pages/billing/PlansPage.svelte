<script lang="ts">
  import { billing, type Plan } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import { BILLING_TOPICS } from '../../state/plans';
  import { router } from '../../state/router.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatCount, formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu from '../../ui/Menu.svelte';
  import Page from '../../ui/Page.svelte';
  import { actionsOnPlan } from './plan-actions';
  import PlanDialog from './PlanDialog.svelte';
  import Subscriptions from './Subscriptions.svelte';
  import { formatPrice } from './terms';

  const plans = followPages(billing.plans, BILLING_TOPICS);
  let opened: { plan?: Plan } | undefined = $state.raw();

  function summaryOf(plan: Plan): string {
    const prices = new Set([formatPrice(plan, 'month'), formatPrice(plan, 'year')]);
    return formatParts([plan.slug, [...prices].join(' or '), formatCount(plan.subscribers, 'subscriber')]);
  }
</script>

<Page title="Plans" text="A plan gives an organization its features, limits and seats.">
  {#snippet actions()}
    {#if plans.rows?.length}<Button onclick={() => router.go('pricing')}>Pricing page</Button>{/if}
    {#if account.can('plan.manage')}
      <Button look="primary" icon="plus" onclick={() => (opened = {})}>New plan</Button>
    {/if}
  {/snippet}

  <ListTable list={plans}>
    {#snippet headings()}<th>Plan</th>{/snippet}
    {#snippet cells(plan: Plan)}
      <td class="main note">
        <strong>{plan.name}</strong>
        {#if plan.is_retired}<Badge text="Retired" />{:else if plan.is_offered}<Badge tone="good" text="Offered" />{/if}
        {#if plan.is_default}<Badge tone="accent" text="Default" />{/if}
        <p class="muted small">{summaryOf(plan)}</p>
      </td>
    {/snippet}
    {#snippet actions(plan: Plan)}
      {#if account.can('plan.manage')}
        <Menu label="Actions on {plan.name}" icon="more" groups={actionsOnPlan(plan, () => (opened = { plan }))} />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty icon="layers" title="No plans yet" text="Without one, no feature is locked and nobody sees billing." />
    {/snippet}
  </ListTable>
  {#if plans.rows?.length}<Subscriptions plans={plans.rows} />{/if}
</Page>

{#if opened}<PlanDialog {...opened} onclose={() => (opened = undefined)} />{/if}
