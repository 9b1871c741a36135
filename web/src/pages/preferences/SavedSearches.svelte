<script lang="ts">
  import { preferences } from '../../state/preferences.svelte';
  import Button from '../../ui/Button.svelte';
</script>

{#each preferences.saved_searches as saved, index (saved.q + index)}
  <div class="columns">
    <input
      aria-label="Name of the search {saved.q}"
      value={saved.name}
      onchange={({ currentTarget }) => (saved.name = currentTarget.value.trim() || saved.q)}
    />
    <div class="row">
      <code class="clip spacer">{saved.q}</code>
      <Button
        look="quiet"
        icon="trash"
        label="Forget {saved.name}"
        onclick={() => preferences.saved_searches.splice(index, 1)}
      />
    </div>
  </div>
{:else}
  <p class="muted">Press Ctrl+K, type a search, and choose “Save this search”.</p>
{/each}

<style>
  .row {
    min-width: 0;
  }
</style>
