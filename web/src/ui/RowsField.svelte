<!-- @component A list in a form, with a row of inputs for each item. -->
<script lang="ts" generics="Item">
  import { tick, type Snippet } from 'svelte';
  import Button from './Button.svelte';

  interface Props {
    label: string;
    /** What one item is called. */
    noun: string;
    items: Item[];
    blank: Item;
    /** Each item has several lines of fields, in a box. */
    boxed?: boolean;
    row: Snippet<[Item]>;
  }

  let { label, noun, items = $bindable(), blank, boxed = false, row }: Props = $props();
  let group: HTMLElement;

  async function add(): Promise<void> {
    items.push({ ...blank });
    await tick();
    group.lastElementChild?.querySelector('input')?.focus();
  }
</script>

<div class="group" role="group" aria-label={label} bind:this={group}>
  <div class="row">
    <strong class="spacer">{label}</strong>
    <Button look="quiet" small icon="plus" label="Add a {noun}" onclick={add}>Add</Button>
  </div>
  {#each items as item, index (item)}
    <div class={['row', boxed && 'boxed card']}>
      {#if boxed}<div class="stack spacer">{@render row(item)}</div>{:else}{@render row(item)}{/if}
      <Button look="quiet" small icon="close" label="Remove this {noun}" onclick={() => items.splice(index, 1)} />
    </div>
  {/each}
</div>

<style>
  .group {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-1);
  }

  .boxed {
    align-items: start;
    padding: var(--space-3) var(--space-2) var(--space-3) var(--space-3);

    .stack {
      gap: var(--space-2);
    }
  }
</style>
