<!-- @component What “New sandbox” asks for. -->
<script lang="ts">
  import type { Template } from '../../api/templates';
  import { followTemplates } from '../../state/lists';
  import { preferences } from '../../state/preferences.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { BYTES, CORES, type Units } from '../../ui/format';
  import TemplateSelect from '../templates/TemplateSelect.svelte';

  type Size = 'default_cpu' | 'default_memory';

  const startable = followTemplates(() => ({ can_start: true }));
  /** One click leaves no room for questions. */
  const offered: Template[] = $derived(
    startable.value?.filter(({ parameters }) =>
      parameters.every((parameter) => (parameter.default ?? null) !== null),
    ) ?? [],
  );
  /** A half-typed amount is not saved. */
  const typed: Partial<Record<Size, { amount?: number }>> = $state({});

  function save(key: Size): void {
    if (typed[key]) preferences[key] = typed[key].amount || null;
    typed[key] = undefined;
  }
</script>

{#snippet size(label: string, key: Size, units: Units)}
  <div onchange={() => save(key)}>
    <Field {label}>
      <AmountInput
        {label}
        {units}
        placeholder="Default"
        bind:value={
          () => (typed[key] ? typed[key].amount : Number(preferences[key]) || undefined),
          (amount) => (typed[key] = { amount })
        }
      />
    </Field>
  </div>
{/snippet}

<Field label="Template">
  <TemplateSelect
    {offered}
    none="None"
    bind:value={() => preferences.default_template ?? '', (id) => (preferences.default_template = id || null)}
  />
</Field>
<div class="columns">
  {@render size('CPU', 'default_cpu', CORES)}
  {@render size('Memory', 'default_memory', BYTES)}
</div>
