<script lang="ts">
  import { untrack } from 'svelte';
  import { billing, type Plan, type PlanTerms } from '../../api/billing';
  import { follow } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import Loading from '../../ui/Loading.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import LimitFields, { FOR_ORGANIZATIONS } from '../limits/LimitFields.svelte';
  import FeatureFields from './FeatureFields.svelte';
  import { draftOf, STRIPE_IDS, takes, termsOf } from './plan-draft';
  import PriceFields from './PriceFields.svelte';

  let { plan, onclose }: { plan?: Plan; onclose: () => void } = $props();
  let draft: PlanTerms = $state(untrack(() => draftOf(plan)));
  const pricing = follow(billing.pricing);

  async function save(): Promise<void> {
    await (plan ? billing.updatePlan(plan.id, termsOf(draft)) : billing.createPlan(termsOf(draft)));
  }
</script>

<FormDialog title={plan ? `Edit ${plan.name}` : 'New plan'} verb="Save" wide action={save} {onclose}>
  {#if plan?.subscribers}<Alert tone="warning">Its subscribers keep their terms until they renew.</Alert>{/if}
  <div class="columns">
    <Field label="Name"><input required bind:value={draft.name} /></Field>
    <Field label="Slug" hint="Lower-case letters, digits and -. It never changes.">
      <TextInput required disabled={Boolean(plan)} bind:value={draft.slug} />
    </Field>
  </div>
  <Field label="Description"><input bind:value={draft.description} /></Field>
  <PriceFields bind:draft />
  <Check
    label="Offered"
    hint="It is on the pricing page, for organizations to choose."
    bind:checked={draft.is_offered}
  />
  {#if draft.type === 'free'}
    <Check
      label="Default"
      hint="It binds every organization that has no subscription."
      bind:checked={draft.is_default}
    />
  {/if}
  {#if pricing.value}
    <FeatureFields known={pricing.value.features} bind:keys={draft.features} />
  {:else}
    <Loading error={pricing.error} retry={() => pricing.reload()} />
  {/if}
  <details>
    <summary class="muted">Limits for the organization as a whole</summary>
    <div class="stack"><LimitFields extents={FOR_ORGANIZATIONS} bind:value={draft.limits} /></div>
  </details>
  {#if draft.type !== 'free'}
    <details>
      <summary class="muted">Stripe</summary>
      <div class="stack">
        <p class="muted small">Stripe charges what its own prices say. Without their ids, assign the plan by hand.</p>
        <div class="columns">
          {#each STRIPE_IDS.filter(([, , price]) => takes(draft, price)) as [key, label] (key)}
            <Field {label}>
              <TextInput bind:value={() => draft.stripe[key] ?? '', (id) => (draft.stripe[key] = id)} />
            </Field>
          {/each}
        </div>
      </div>
    </details>
  {/if}
</FormDialog>
