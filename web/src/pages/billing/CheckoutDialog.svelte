<script lang="ts">
  import { untrack } from 'svelte';
  import { billing, type Billing, type BillingInterval, type PlanTerms } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import IntervalField from './IntervalField.svelte';
  import { goTo } from './next-page';
  import { formatPrice, intervalOf, seatsOf, sellsSeats } from './terms';

  interface Props {
    plan: PlanTerms;
    wanted: BillingInterval;
    own?: Billing;
    onclose: () => void;
  }

  let { plan, wanted, own, onclose }: Props = $props();
  let interval: BillingInterval = $state(untrack(() => intervalOf(plan, wanted)));
  let seats: number | null = $state(null);
  const fewest: number = $derived(Math.max(plan.included_seats ?? 1, own?.members ?? 1));

  async function checkOut(): Promise<void> {
    goTo(await billing.checkOut({ plan: plan.slug, interval, seats }));
  }
</script>

<FormDialog
  title="Choose {plan.name}"
  verb={plan.type === 'free' ? 'Start' : 'Continue to payment'}
  action={checkOut}
  {onclose}
>
  <p class="muted">
    For {account.user?.organization.name}{own?.subscription ? `, in place of ${own.subscription.terms.name}` : ''}.
    {plan.type === 'free' ? 'It starts at once.' : `It costs ${formatPrice(plan, interval)}, paid at Stripe.`}
  </p>
  <IntervalField {plan} bind:value={interval} />
  {#if sellsSeats(plan)}
    <Field label="Seats" hint={seatsOf(plan)}>
      <input type="number" min={fewest} placeholder={String(fewest)} bind:value={seats} />
    </Field>
  {/if}
</FormDialog>
