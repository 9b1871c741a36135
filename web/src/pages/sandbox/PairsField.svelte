<script lang="ts">
  import RowsField from '../../ui/RowsField.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import type { Pair } from './draft';

  interface Props {
    label: string;
    noun: string;
    pairs: Pair[];
    /** Offered as names. */
    names?: string[];
  }

  let { label, noun, pairs = $bindable(), names }: Props = $props();
</script>

<RowsField {label} {noun} blank={{ name: '', value: '' }} bind:items={pairs}>
  {#snippet row(pair: Pair)}
    <TextInput aria-label="Name of the {noun}" placeholder="Name" suggestions={names} bind:value={pair.name} />
    <TextInput aria-label="Value of the {noun}" placeholder="Value" bind:value={pair.value} />
  {/snippet}
</RowsField>
