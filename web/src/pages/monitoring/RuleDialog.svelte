<script lang="ts">
  import { untrack } from 'svelte';
  import { monitoring, type AlertRule, type Measure, type Severity } from '../../api/monitoring';
  import type { Rows } from '../../state/loaded.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatNumber, SECONDS } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import SeverityField from './SeverityField.svelte';

  let { rule, measures, onclose }: { rule?: AlertRule; measures: Rows<Measure>; onclose: () => void } = $props();
  const before: Partial<AlertRule> = untrack(() => rule ?? {});
  let name: string = $state(before.name ?? '');
  let measure: string = $state(before.measure ?? '');
  let side: 'above' | 'below' = $state(typeof before.below === 'number' ? 'below' : 'above');
  let threshold: number | null | undefined = $state(before.above ?? before.below);
  let seconds: number | undefined = $state(before.for_seconds || undefined);
  let severity: Severity = $state(before.severity ?? 'warning');
  const chosen: Measure | undefined = $derived(measures.rows?.find(({ name }) => name === measure));

  async function save(): Promise<void> {
    const fields = { name, measure, [side]: threshold, for_seconds: Math.round(seconds ?? 0), severity };
    await (rule ? monitoring.updateRule(rule.id, fields) : monitoring.createRule(fields));
  }
</script>

<FormDialog
  title={rule ? `Edit ${rule.name}` : 'New rule'}
  verb={rule ? 'Save' : 'Create'}
  wide
  action={save}
  {onclose}
>
  <Field label="Name" hint="The title of its alert."><input required bind:value={name} /></Field>
  <Field label="Measure" hint={chosen && `${chosen.description}. Now ${formatNumber(chosen.value)}.`}>
    <select required bind:value={measure}>
      <option value="" disabled>{measures.error ?? 'Choose'}</option>
      {#each measures.rows ?? [] as { name, value } (name)}<option value={name}>
          {name} ({formatNumber(value)})
        </option>{/each}
    </select>
  </Field>
  <div class="columns">
    <Field label="When it is">
      <select bind:value={side}>
        <option value="above">Above</option>
        <option value="below">Below</option>
      </select>
    </Field>
    <Field label="Threshold"><input type="number" step="any" required bind:value={threshold} /></Field>
    <Field label="For" hint="How long it must stay there, up to a day.">
      <AmountInput label="For" units={SECONDS} fallback={0} bind:value={seconds} />
    </Field>
    <SeverityField bind:severity />
  </div>
  {#if rule}<p class="muted">A rule that is saved starts over, and its open alert is resolved.</p>{/if}
</FormDialog>
