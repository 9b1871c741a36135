<!-- @component A list as a table, or what stands in for it. -->
<script lang="ts" generics="Item extends { id: string | number }">
  import type { Snippet } from 'svelte';
  import type { Rows } from '../state/loaded.svelte';
  import Loading from './Loading.svelte';
  import MoreButton from './MoreButton.svelte';

  interface Props {
    list: Rows<Item>;
    filter?: (item: Item) => boolean;
    headings: Snippet;
    cells: Snippet<[Item]>;
    actions?: Snippet<[Item]>;
    empty: Snippet;
  }

  let { list, filter = () => true, headings, cells, actions, empty }: Props = $props();
  const items: Item[] | undefined = $derived(list.rows?.filter(filter));
</script>

<div class="card">
  {#if !items}
    <Loading error={list.error} retry={() => list.reload()} />
  {:else if items.length === 0 && !list.hasMore}
    {@render empty()}
  {:else}
    <table>
      <thead><tr>{@render headings()}<th aria-label="Actions"></th></tr></thead>
      <tbody>
        {#each items as item (item.id)}
          <tr>
            {@render cells(item)}
            <td class="actions"><div class="row">{@render actions?.(item)}</div></td>
          </tr>
        {/each}
      </tbody>
    </table>
    <MoreButton {list} />
  {/if}
</div>

<style>
  .card {
    overflow: auto hidden;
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
