<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { BillingInterval, Feature, PlanTerms } from '../../api/billing';
  import { formatCount, formatParts } from '../../ui/format';
  import LimitList from '../limits/LimitList.svelte';
  import FeatureList from './FeatureList.svelte';
  import { priceOf, seatsOf } from './terms';

  interface Props {
    plan: PlanTerms;
    interval: BillingInterval;
    features: Feature[];
    /** The way to choose it. */
    children: Snippet;
  }

  let { plan, interval, features, children }: Props = $props();
  const [amount, per]: [string, string] = $derived(priceOf(plan, interval));
</script>

<section class="card" aria-label={plan.name}>
  <header>
    <h2>{plan.name}</h2>
    <p class="muted note">{plan.description}</p>
  </header>
  <div>
    <p><strong>{amount}</strong> <span class="muted">{per}</span></p>
    <p class="muted">
      {formatParts([seatsOf(plan), plan.trial_days && `${formatCount(plan.trial_days, 'day')} of free trial`])}
    </p>
  </div>
  <div class="stack">
    <FeatureList keys={plan.features} known={features} />
    <LimitList value={plan.limits} />
  </div>
  <footer class="stack">{@render children()}</footer>
</section>

<style>
  /* Cards side by side share their rows, so that prices and buttons line up. */
  section {
    display: grid;
    grid-row: span 4;
    grid-template: subgrid / minmax(0, 1fr);
    align-items: start;
    padding: var(--space-5);
  }

  strong {
    font-size: 26px;
    letter-spacing: -0.02em;
  }
</style>
