<!-- @component The plan that binds this organization, on the terms that it has. -->
<script lang="ts">
  import type { Billing, Feature, PlanTerms } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Meter from '../../ui/Meter.svelte';
  import LimitList from '../limits/LimitList.svelte';
  import FeatureList from './FeatureList.svelte';
  import SeatsDialog from './SeatsDialog.svelte';
  import StatusBadge from './StatusBadge.svelte';
  import { formatPrice, outlookOf, sellsSeats } from './terms';

  let { own, terms, features }: { own: Billing; terms: PlanTerms; features?: Feature[] } = $props();
  const { subscription, members }: Billing = $derived(own);
  const seats: number | null | undefined = $derived(subscription ? subscription.seats : terms.included_seats);
  let isChanging: boolean = $state(false);
</script>

<section class="card padded stack" aria-label="Your plan">
  <header class="row wrap">
    <div class="spacer">
      <div class="row">
        <h2>{terms.name}</h2>
        {#if subscription}<StatusBadge status={subscription.status} />{:else}<Badge text="Default" />{/if}
      </div>
      <p class="muted">
        {formatPrice(terms, subscription?.interval ?? 'month')}
        {#if subscription}· {outlookOf(subscription)}{/if}
      </p>
    </div>
    {#if subscription?.is_at_stripe && sellsSeats(terms) && account.can('billing.manage')}
      <Button onclick={() => (isChanging = true)}>Change seats</Button>
    {/if}
  </header>
  {#if typeof seats === 'number'}
    <div class="tiles">
      <Meter label="Seats" used={members} most={seats} tone={members > seats ? 'danger' : 'accent'} />
    </div>
  {/if}
  <FeatureList keys={terms.features} known={features} />
  <LimitList value={terms.limits} />
</section>

{#if isChanging && subscription}<SeatsDialog {subscription} {members} onclose={() => (isChanging = false)} />{/if}
