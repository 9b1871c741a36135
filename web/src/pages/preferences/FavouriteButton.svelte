<script lang="ts">
  import { isFavourite, toggleFavourite } from '../../state/preferences.svelte';
  import Button from '../../ui/Button.svelte';

  let { item }: { item: { id: string; name: string } } = $props();
</script>

<span class="row">
  <Button
    look="quiet"
    icon="star"
    label="Favourite {item.name}"
    aria-pressed={isFavourite(item)}
    onclick={() => toggleFavourite(item)}
  />
</span>

<style>
  .row :global(button[aria-pressed='true']) {
    background: none;

    :global(svg) {
      fill: var(--warning);
      stroke: var(--warning);
    }
  }
</style>
