<script lang="ts">
  import type { RecipeTest, TestKind } from '../../../api/templates';
  import Field from '../../../ui/Field.svelte';
  import { formatName } from '../../../ui/format';
  import RowsField from '../../../ui/RowsField.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import ScriptInput from './ScriptInput.svelte';

  const TYPES: Record<TestKind, string> = {
    startup: 'The sandbox starts, and its set-up succeeds.',
    smoke: 'The script exits with 0.',
    functional: 'The script exits with 0, and its output matches.',
    timing: 'The script exits with 0, in time.',
  };

  let { tests = $bindable() }: { tests: RecipeTest[] } = $props();
</script>

<RowsField label="Tests" noun="test" boxed blank={{ name: '', type: 'smoke' }} bind:items={tests}>
  {#snippet row(test: RecipeTest)}
    <div class="columns">
      <Field label="Name of the test"><TextInput required bind:value={test.name} /></Field>
      <Field label="Type" hint={TYPES[test.type ?? 'smoke']}>
        <select bind:value={test.type}>
          {#each Object.keys(TYPES) as type (type)}<option value={type}>{formatName(type)}</option>{/each}
        </select>
      </Field>
    </div>
    {#if test.type !== 'startup'}
      <Field label="Script"><ScriptInput required placeholder="For sh -e" bind:value={test.run} /></Field>
    {/if}
    <div class="columns">
      {#if test.type === 'functional'}
        <Field label="Output matches">
          <input placeholder="A regular expression" required bind:value={test.expect} />
        </Field>
      {/if}
      <Field label="Seconds at most">
        <input type="number" min="0" step="any" required={test.type === 'timing'} bind:value={test.max_seconds} />
      </Field>
    </div>
  {/snippet}
</RowsField>
