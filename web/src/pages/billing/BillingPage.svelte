<!-- @component Stripe sends the browser here before its webhook has come, so events bring the new plan. -->
<script lang="ts">
  import { billing, type PlanTerms } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { BILLING_TOPICS } from '../../state/plans';
  import { router } from '../../state/router.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import Invoices from './Invoices.svelte';
  import { goTo } from './next-page';
  import OwnPlan from './OwnPlan.svelte';

  const own = follow(billing.own, [...BILLING_TOPICS, 'checkout.', 'member.']);
  const pricing = follow(billing.pricing, ['plan.']);
  const terms: PlanTerms | null | undefined = $derived(own.value?.subscription?.terms ?? own.value?.default_plan);
  const hasOffers: boolean = $derived(Boolean(pricing.value?.plans.length));
  let busy: boolean = $state(false);

  async function openPortal(): Promise<void> {
    busy = true;
    await billing.portal().then(goTo, showError);
    busy = false;
  }
</script>

<Page title="Billing" text="Your organization’s plan, and what it has paid.">
  {#snippet actions()}
    {#if own.value?.is_customer && account.can('billing.manage')}
      <Button {busy} onclick={openPortal}>Manage at Stripe</Button>
    {/if}
    {#if hasOffers}<Button look="primary" onclick={() => router.go('pricing')}>See plans</Button>{/if}
  {/snippet}

  {#if own.value}
    {@const { subscription, is_customer } = own.value}
    {#if subscription?.status === 'past_due'}
      <Alert>A payment has failed. The plan holds while Stripe tries again; check your payment method there.</Alert>
    {/if}
    {#if terms}
      <OwnPlan own={own.value} {terms} features={pricing.value?.features} />
    {:else}
      <div class="card">
        <Empty
          icon="layers"
          title="No plan"
          text={hasOffers ? 'Choose one on the pricing page.' : 'None is offered, and none is needed.'}
        />
      </div>
    {/if}
    {#if is_customer}
      {#if !subscription?.is_at_stripe}
        <p class="muted">If you have just paid, the plan shows here as soon as Stripe confirms it.</p>
      {/if}
      <Part title="Invoices"><Invoices /></Part>
    {/if}
  {:else}
    <Loading error={own.error} retry={() => own.reload()} />
  {/if}
</Page>
