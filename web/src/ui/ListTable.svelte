<!-- @component A live list as a table, newest first, or what stands in for it. -->
<script lang="ts" generics="Item extends Listed">
  import type { Snippet } from 'svelte';
  import type { Listed, LiveList } from '../state/live-list.svelte';
  import Loading from './Loading.svelte';

  interface Props {
    list: LiveList<Item>;
    filter?: (item: Item) => boolean;
    headings: Snippet;
    cells: Snippet<[Item]>;
    actions: Snippet<[Item]>;
    empty: Snippet;
  }

  let { list, filter = () => true, headings, cells, actions, empty }: Props = $props();
  const items: Item[] | undefined = $derived(list.items?.filter(filter).reverse());
</script>

<div class="card">
  {#if !items}
    <Loading error={list.error} retry={() => list.reload()} />
  {:else if items.length === 0}
    {@render empty()}
  {:else}
    <table>
      <thead><tr>{@render headings()}<th aria-label="Actions"></th></tr></thead>
      <tbody>
        {#each items as item (item.id)}
          <tr>
            {@render cells(item)}
            <td class="actions"><div class="row">{@render actions(item)}</div></td>
          </tr>
        {/each}
      </tbody>
    </table>
  {/if}
</div>

<style>
  .card {
    overflow: hidden;
  }

  tbody tr {
    position: relative;

    &:hover {
      background: var(--hover);
    }
  }

  .actions {
    position: relative;
    padding: 0 var(--space-2) 0 0;
  }

  .row {
    justify-content: flex-end;
    gap: var(--space-1);
  }
</style>
