<!-- @component A list as a table, or what stands in for it. -->
<script lang="ts" generics="Item extends { id: string | number; name?: string | null }">
  import type { Snippet } from 'svelte';
  import { SvelteSet } from 'svelte/reactivity';
  import type { Rows } from '../state/loaded.svelte';
  import Button from './Button.svelte';
  import Loading from './Loading.svelte';
  import MoreButton from './MoreButton.svelte';

  interface Props {
    list: Rows<Item>;
    filter?: (item: Item) => boolean;
    /** Rows for which it holds come before the others. */
    first?: (item: Item) => boolean;
    headings: Snippet;
    cells: Snippet<[Item]>;
    actions?: Snippet<[Item]>;
    /** With it, rows can be selected. It is what can be done to those. */
    bulk?: Snippet<[Item[]]>;
    empty: Snippet;
  }

  let { list, filter = () => true, first = () => false, headings, cells, actions, bulk, empty }: Props = $props();
  const items: Item[] | undefined = $derived(
    list.rows?.filter(filter).sort((a, b) => Number(first(b)) - Number(first(a))),
  );
  const ticked = new SvelteSet<Item['id']>();
  /** A row that has gone, or that the filter hides, is not acted on. */
  const selected: Item[] = $derived(items?.filter(({ id }) => ticked.has(id)) ?? []);

  function select(some: Item[], isSelected: boolean): void {
    for (const { id } of some) ticked[isSelected ? 'add' : 'delete'](id);
  }
</script>

{#snippet box(label: string, some: Item[])}
  {@const count = some.filter(({ id }) => ticked.has(id)).length}
  <label>
    <input
      type="checkbox"
      aria-label={label}
      indeterminate={count > 0 && count < some.length}
      bind:checked={() => count === some.length, (checked) => select(some, checked)}
    />
  </label>
{/snippet}

<div class="card">
  {#if !items}
    <Loading error={list.error} retry={() => list.reload()} />
  {:else if items.length === 0 && !list.hasMore}
    {@render empty()}
  {:else}
    <table>
      <thead>
        <tr>
          {#if bulk}<th class="tick">{@render box('Select all', items)}</th>{/if}{@render headings()}<th
            aria-label="Actions"
          ></th>
        </tr>
      </thead>
      <tbody>
        {#each items as item (item.id)}
          <tr>
            {#if bulk}<td class="tick">{@render box(`Select ${item.name}`, [item])}</td>{/if}
            {@render cells(item)}
            <td class="actions"><div class="row">{@render actions?.(item)}</div></td>
          </tr>
        {/each}
      </tbody>
    </table>
    <MoreButton {list} />
  {/if}
</div>
{#if bulk && selected.length}
  <section class="card row wrap" aria-label="Selection">
    <Button look="quiet" icon="close" label="Clear the selection" small onclick={() => ticked.clear()} />
    <strong role="status">{selected.length} selected</strong>
    {@render bulk(selected)}
  </section>
{/if}

<style>
  div.card {
    overflow: auto hidden;
  }

  section {
    position: sticky;
    bottom: var(--space-4);
    z-index: 2;
    justify-self: center;
    padding: var(--space-2) var(--space-3);
    background: var(--raised);
    box-shadow: var(--shadow);
  }

  .tick {
    padding: 0;

    /* It lies above a link that covers the row. */
    label {
      position: relative;
      z-index: 1;
      display: flex;
      padding: var(--space-2) var(--space-3);
    }

    + :global(*) {
      padding-left: 0;
    }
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

  .actions .row {
    justify-content: flex-end;
    gap: var(--space-1);
  }
</style>
