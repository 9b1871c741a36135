<!-- @component The control that suits a parameter's type. Its value is undefined while it is empty. -->
<script lang="ts">
  import type { Parameter, ParameterValue } from '../../api/templates';
  import TextInput from '../../ui/TextInput.svelte';

  interface Props {
    parameter: Parameter;
    value: ParameterValue | null | undefined;
    required?: boolean;
  }

  let { parameter, value = $bindable(), required = false }: Props = $props();
</script>

{#if parameter.type === 'number'}
  <input
    type="number"
    step="any"
    min={parameter.min}
    max={parameter.max}
    {required}
    bind:value={() => value, (typed) => (value = typed ?? undefined)}
  />
{:else if parameter.type === 'flag' || parameter.type === 'choice'}
  <select {required} bind:value={() => value ?? '', (chosen) => (value = chosen === '' ? undefined : chosen)}>
    <option value="" disabled={required}>{required ? 'Choose' : 'None'}</option>
    {#if parameter.type === 'flag'}
      <option value={true}>Yes</option>
      <option value={false}>No</option>
    {:else}
      {#each new Set(parameter.choices) as choice (choice)}<option value={choice}>{choice}</option>{/each}
    {/if}
  </select>
{:else}
  <TextInput {required} bind:value={() => String(value ?? ''), (typed) => (value = typed || undefined)} />
{/if}
