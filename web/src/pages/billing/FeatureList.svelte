<!-- @component What a plan or a licence includes. Without `keys`, that is everything. -->
<script lang="ts">
  import type { Feature } from '../../api/billing';
  import { formatName } from '../../ui/format';
  import Icon from '../../ui/Icon.svelte';

  let { keys, known = [] }: { keys?: string[] | null; known?: Feature[] } = $props();
  const titles: string[] = $derived(
    keys?.map((key) => known.find((feature) => feature.key === key)?.title ?? formatName(key)) ?? ['Every feature'],
  );
</script>

<ul aria-label="Features">
  {#each titles as title, index (index)}
    <li class="row"><span><Icon name="check" /></span>{title}</li>
  {:else}
    <li class="muted">Sandboxes and terminals only</li>
  {/each}
</ul>

<style>
  ul {
    display: grid;
    grid-template-columns: repeat(auto-fill, minmax(min(200px, 100%), 1fr));
    gap: 2px var(--space-4);
    padding: 0;
    list-style: none;
  }

  span {
    display: flex;
    color: var(--good);
  }
</style>
