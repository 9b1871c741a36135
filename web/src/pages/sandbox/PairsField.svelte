<script lang="ts">
  import RowsField from '../../ui/RowsField.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import type { Pair } from './draft';

  let { label, noun, pairs = $bindable() }: { label: string; noun: string; pairs: Pair[] } = $props();
</script>

<RowsField {label} {noun} blank={{ name: '', value: '' }} bind:items={pairs}>
  {#snippet row(pair: Pair)}
    <TextInput aria-label="Name of the {noun}" placeholder="Name" bind:value={pair.name} />
    <TextInput aria-label="Value of the {noun}" placeholder="Value" bind:value={pair.value} />
  {/snippet}
</RowsField>
