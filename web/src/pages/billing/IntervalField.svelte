<!-- @component Monthly or yearly, if the plan leaves a choice. -->
<script lang="ts">
  import type { BillingInterval, PlanTerms } from '../../api/billing';
  import Field from '../../ui/Field.svelte';
  import { formatPrice, intervalsOf } from './terms';

  let { plan, value = $bindable() }: { plan: PlanTerms; value: BillingInterval } = $props();
</script>

{#if intervalsOf(plan).length > 1}
  <Field label="Billed">
    <select bind:value>
      {#each intervalsOf(plan) as interval (interval)}<option value={interval}>
          {formatPrice(plan, interval)}
        </option>{/each}
    </select>
  </Field>
{/if}
