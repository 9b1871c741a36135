<!-- @component The plans that are offered, with what this visitor can do about each. -->
<script lang="ts">
  import { billing, type BillingInterval, type PlanTerms, type Pricing } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import CheckoutDialog from './CheckoutDialog.svelte';
  import { BILLING_PAGE } from './next-page';
  import PlanCard from './PlanCard.svelte';
  import { INTERVALS, intervalsOf } from './terms';

  let { pricing, onlogin }: { pricing: Pricing; onlogin: () => void } = $props();
  const own = follow(async () => (account.can('billing.read') && !account.isBarred ? billing.own() : undefined));
  const current: PlanTerms | null | undefined = $derived(own.value?.subscription?.terms ?? own.value?.default_plan);
  /** A trial that was given by hand ends unless the plan is bought. */
  const isGivenTrial: boolean = $derived(
    own.value?.subscription?.status === 'trialing' && !own.value.subscription.is_at_stripe,
  );
  let interval: BillingInterval = $state('month');
  let chosen: PlanTerms | undefined = $state.raw();
</script>

{#if pricing.plans.some((plan) => intervalsOf(plan).length > 1)}
  <div class="row intervals" role="group" aria-label="Billed">
    {#each ['month', 'year'] as const as value (value)}
      <Button look="quiet" aria-pressed={interval === value} onclick={() => (interval = value)}>
        {INTERVALS[value]}
      </Button>
    {/each}
  </div>
{/if}
<div class="plans">
  {#each pricing.plans as plan (plan.slug)}
    <PlanCard {plan} {interval} features={pricing.features}>
      {#if plan.slug === current?.slug && !isGivenTrial}
        <Button icon="check" onclick={() => router.go(BILLING_PAGE)}>Your plan</Button>
      {:else if plan.type !== 'free' && !pricing.has_checkout}
        <p class="muted">Ask this server’s operator for it.</p>
      {:else if !account.user || account.isBarred}
        <Button onclick={onlogin}>Log in to choose</Button>
      {:else if !account.can('billing.manage')}
        <p class="muted">Ask whoever manages your organization’s billing.</p>
      {:else if own.value?.subscription?.is_at_stripe}
        <Button onclick={() => router.go(BILLING_PAGE)}>Change under Billing</Button>
      {:else}
        <Button look="primary" onclick={() => (chosen = plan)}>Choose</Button>
      {/if}
    </PlanCard>
  {/each}
</div>

{#if chosen}<CheckoutDialog plan={chosen} wanted={interval} own={own.value} onclose={() => (chosen = undefined)} />{/if}

<style>
  .intervals {
    justify-content: center;
    gap: 2px;
  }

  .plans {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(min(250px, 100%), 340px));
    justify-content: center;
    gap: var(--space-4);
  }
</style>
