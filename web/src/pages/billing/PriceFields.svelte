<!-- @component A plan's type, and the prices and seats that go with it. -->
<script lang="ts">
  import type { PlanTerms } from '../../api/billing';
  import Field from '../../ui/Field.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import { minorUnits } from './money';
  import { PRICES, takes, type PriceKey } from './plan-draft';
  import { TYPES } from './terms';

  let { draft = $bindable() }: { draft: PlanTerms } = $props();
  const prices: PriceKey[] = $derived((Object.keys(PRICES) as PriceKey[]).filter((key) => takes(draft, key)));
</script>

<div class="columns">
  <Field label="Type" hint={TYPES[draft.type].hint}>
    <select bind:value={draft.type}>
      {#each Object.entries(TYPES) as [value, { title }] (value)}<option {value}>{title}</option>{/each}
    </select>
  </Field>
  {#if prices.length}
    <Field label="Currency" hint="Three letters, such as usd or eur.">
      <TextInput required pattern={'[A-Za-z]{3}'} bind:value={draft.currency} />
    </Field>
  {/if}
  {#each prices as key (key)}
    {@const isNeeded = key === `${draft.type}_price`}
    <Field label={PRICES[key].label}>
      <input
        type="number"
        min="0"
        step={1 / minorUnits(draft.currency)}
        required={isNeeded}
        placeholder={isNeeded ? undefined : 'None'}
        bind:value={draft[key]}
      />
    </Field>
  {/each}
  <Field label={draft.type === 'per_seat' ? 'Fewest seats' : 'Included seats'}>
    <input type="number" min="1" placeholder="Any number" bind:value={draft.included_seats} />
  </Field>
  <Field label="Trial days"><input type="number" min="0" required bind:value={draft.trial_days} /></Field>
</div>
