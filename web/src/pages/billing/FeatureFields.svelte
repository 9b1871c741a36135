<!-- @component A plan's feature keys. Null includes every feature. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import type { Feature } from '../../api/billing';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import ListInput from '../../ui/ListInput.svelte';

  let { keys = $bindable(), known }: { keys: string[] | null; known: Feature[] } = $props();
  const isKnown = (key: string): boolean => known.some((feature) => feature.key === key);
  let hasAll: boolean = $state(untrack(() => keys === null));
  let ticked: string[] = $state(untrack(() => keys?.filter(isKnown) ?? []));
  let others: string[] = $state(untrack(() => keys?.filter((key) => !isKnown(key)) ?? []));

  $effect(() => {
    keys = hasAll ? null : [...new Set([...ticked, ...others])];
  });
</script>

<Check label="Every feature" hint="Also those that later versions add." bind:checked={hasAll} />
{#if !hasAll}
  <div class="fields" role="group" aria-label="Features">
    {#each known as { key, title } (key)}
      <label class="row"><input type="checkbox" value={key} bind:group={ticked} />{title}</label>
    {/each}
  </div>
  <Field label="Other feature keys" hint="Berth lists them, and leaves them to your own programs.">
    <ListInput label="Other feature keys" bind:value={others} />
  </Field>
{/if}

<style>
  .fields {
    grid-template-columns: repeat(auto-fill, minmax(180px, 1fr));
    row-gap: var(--space-1);
  }
</style>
