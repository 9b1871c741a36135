<!-- @component An input for names and paths, which a phone must not correct. -->
<script lang="ts">
  import type { HTMLInputAttributes } from 'svelte/elements';

  let {
    value = $bindable(),
    suggestions,
    ...rest
  }: HTMLInputAttributes & { value: string; suggestions?: string[] } = $props();
  const id = $props.id();
</script>

<input autocapitalize="none" autocomplete="off" spellcheck="false" list={suggestions && id} bind:value {...rest} />
{#if suggestions}
  <datalist {id}>
    {#each new Set(suggestions) as suggestion (suggestion)}<option value={suggestion}></option>{/each}
  </datalist>
{/if}
