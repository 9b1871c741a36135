<script lang="ts">
  import Field from './Field.svelte';

  /** With `unset`, the text of a further choice whose value is null. */
  let { value = $bindable(), unset }: { value: string | null; unset?: string } = $props();
  const KNOWN: string[] = ['UTC', ...Intl.supportedValuesOf('timeZone')];
  const zones: Set<string> = $derived(new Set(value ? [...KNOWN, value] : KNOWN));
</script>

<Field label="Time zone">
  <select bind:value>
    {#if unset}<option value={null}>{unset}</option>{/if}
    {#each zones as zone (zone)}<option>{zone}</option>{/each}
  </select>
</Field>
