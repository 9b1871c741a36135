<script lang="ts">
  import type { Parameter } from '../../../api/templates';
  import Field from '../../../ui/Field.svelte';
  import { formatName } from '../../../ui/format';
  import ListInput from '../../../ui/ListInput.svelte';
  import RowsField from '../../../ui/RowsField.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import ParameterInput from '../ParameterInput.svelte';

  const TYPES: Parameter['type'][] = ['text', 'number', 'flag', 'choice'];

  let { parameters = $bindable() }: { parameters: Parameter[] } = $props();
</script>

<RowsField label="Parameters" noun="parameter" boxed blank={{ name: '', type: 'text' }} bind:items={parameters}>
  {#snippet row(parameter: Parameter)}
    <div class="columns">
      <Field label="Name of the parameter" hint="It becomes a variable, and fills in {'{{name}}'}.">
        <TextInput required bind:value={parameter.name} />
      </Field>
      <Field label="Type">
        <select bind:value={parameter.type} onchange={() => (parameter.default = undefined)}>
          {#each TYPES as type (type)}<option value={type}>{formatName(type ?? '')}</option>{/each}
        </select>
      </Field>
      {#if parameter.type === 'number'}
        <Field label="At least"><input type="number" step="any" bind:value={parameter.min} /></Field>
        <Field label="At most"><input type="number" step="any" bind:value={parameter.max} /></Field>
      {/if}
      <Field label="Help text"><input bind:value={parameter.description} /></Field>
      <Field label="Default" hint="Without one, a value must be given.">
        <ParameterInput {parameter} bind:value={parameter.default} />
      </Field>
      {#if parameter.type === 'choice'}
        <Field label="Choices">
          <ListInput
            label="Choices"
            wholeLines
            bind:value={() => parameter.choices ?? [], (choices) => (parameter.choices = choices)}
          />
        </Field>
      {/if}
    </div>
  {/snippet}
</RowsField>
