<!-- @component Gives an organization a plan by hand, in place of any that it has. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import { billing, type BillingInterval, type Plan, type Subscription } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatCount } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import IntervalField from './IntervalField.svelte';
  import { intervalOf } from './terms';

  let { plans, subscription, onclose }: { plans: Plan[]; subscription?: Subscription; onclose: () => void } = $props();
  const organizations = follow(async () =>
    account.can('organization.list') ? api.allOrganizations() : account.user?.organizations,
  );
  const old: Subscription | undefined = untrack(() => subscription);
  let organizationId: string = $state(old?.organization.id ?? '');
  let slug: string = $state(old?.terms.slug ?? '');
  let interval: BillingInterval = $state(old?.interval ?? 'month');
  let seats: number | null | undefined = $state(old?.seats);
  let isTrial: boolean = $state(false);
  let renewsOn: string = $state('');
  let endsOn: string = $state(old?.ends_at?.slice(0, 10) ?? '');
  const offered: Plan[] = $derived(plans.filter(({ is_retired }) => !is_retired));
  const plan: Plan | undefined = $derived(offered.find((other) => other.slug === slug));
  const onTrial: boolean = $derived(isTrial && Boolean(plan?.trial_days));
  const renews: boolean = $derived(!onTrial && plan?.type !== 'lifetime');

  const startOf = (day: string): string | undefined => (day ? `${day}T00:00:00Z` : undefined);

  async function assign(): Promise<void> {
    await billing.assign(organizationId, {
      plan: slug,
      interval: plan && intervalOf(plan, interval),
      seats,
      is_trial: onTrial,
      renews_at: renews ? startOf(renewsOn) : undefined,
      ends_at: onTrial ? undefined : startOf(endsOn),
    });
  }
</script>

<FormDialog title={old ? `Plan of ${old.organization.name}` : 'Assign a plan'} verb="Assign" action={assign} {onclose}>
  {#if !old}
    <Field label="Organization">
      <select required bind:value={organizationId}>
        <option value="" disabled>{organizations.error ?? 'Choose'}</option>
        {#each organizations.value ?? [] as { id, name } (id)}<option value={id}>{name}</option>{/each}
      </select>
    </Field>
  {/if}
  <Field label="Plan" hint="Nothing is charged. Its present terms apply at once.">
    <select required bind:value={slug} onchange={() => (seats = null)}>
      <option value="" disabled>Choose</option>
      {#each offered as { slug, name } (slug)}<option value={slug}>{name}</option>{/each}
    </select>
  </Field>
  {#if plan}
    <div class="columns">
      <IntervalField {plan} bind:value={interval} />
      <Field label="Seats">
        <input type="number" min="1" placeholder={String(plan.included_seats ?? 'Any number')} bind:value={seats} />
      </Field>
      {#if renews}
        <Field label="First renewal" hint="If empty, after one period.">
          <input type="date" bind:value={renewsOn} />
        </Field>
      {/if}
      {#if !onTrial}<Field label="End" hint="If empty, never."><input type="date" bind:value={endsOn} /></Field>{/if}
    </div>
    {#if plan.trial_days}
      <Check label="As a trial" hint="It ends after {formatCount(plan.trial_days, 'day')}." bind:checked={isTrial} />
    {/if}
  {/if}
</FormDialog>
