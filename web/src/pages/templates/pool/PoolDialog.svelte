<script lang="ts">
  import { untrack } from 'svelte';
  import { templates } from '../../../api/templates';
  import AmountInput from '../../../ui/AmountInput.svelte';
  import Field from '../../../ui/Field.svelte';
  import { COUNT, PERCENT, SECONDS, type Units } from '../../../ui/format';
  import FormDialog from '../../../ui/FormDialog.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import PatternField, { HOURS } from './PatternField.svelte';
  import { SCALES, type Rules } from './rules';

  type Amount = 'min' | 'target_percent' | 'look_ahead_seconds' | 'step_up' | 'step_down' | 'cool_down_seconds';

  let { id, current, onclose }: { id: string; current: Rules; onclose: () => void } = $props();
  const rules: Rules = $state(
    untrack(() => ({ ...current, hourly: current.hourly.length ? [...current.hourly] : Array(HOURS).fill(0) })),
  );

  async function save(): Promise<void> {
    const hourly = rules.scale_by === 'pattern' ? rules.hourly.map((size) => size ?? 0) : [];
    await templates.setPool(id, { ...rules, hourly });
  }
</script>

{#snippet amount(label: string, key: Amount, units: Units)}
  <Field {label}><AmountInput {label} {units} required bind:value={rules[key]} /></Field>
{/snippet}

<FormDialog title="Rules of the warm pool" verb="Save" wide action={save} {onclose}>
  <div class="columns">
    {@render amount('Minimum', 'min', COUNT)}
    <Field label="Maximum">
      <input type="number" min={rules.min} placeholder="The minimum" bind:value={rules.max} />
    </Field>
    <Field label="Scale by" hint={SCALES[rules.scale_by].text}>
      <select bind:value={rules.scale_by}>
        {#each Object.entries(SCALES) as [value, { title }] (value)}<option {value}>{title}</option>{/each}
      </select>
    </Field>
    {#if rules.scale_by === 'cpu' || rules.scale_by === 'memory'}
      {@render amount('Target', 'target_percent', PERCENT)}
    {/if}
  </div>
  {#if rules.scale_by === 'pattern'}
    <div class="columns">
      <Field label="Time zone">
        <TextInput required suggestions={Intl.supportedValuesOf('timeZone')} bind:value={rules.timezone} />
      </Field>
      {@render amount('Look ahead', 'look_ahead_seconds', SECONDS)}
    </div>
    <PatternField bind:hourly={rules.hourly} />
  {/if}
  <div class="columns">
    {@render amount('Largest step up', 'step_up', COUNT)}
    {@render amount('Largest step down', 'step_down', COUNT)}
    {@render amount('Cool-down', 'cool_down_seconds', SECONDS)}
  </div>
</FormDialog>
