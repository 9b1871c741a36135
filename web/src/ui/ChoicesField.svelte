<!-- @component Any number of names out of some. What is chosen already stays on offer. -->
<script lang="ts">
  import { untrack } from 'svelte';

  let {
    label,
    hint,
    options,
    chosen = $bindable(),
  }: { label: string; hint: string; options: string[]; chosen: string[] } = $props();
  const chosenAtFirst: string[] = untrack(() => [...chosen]);
  const offered: string[] = $derived([...new Set([...options, ...chosenAtFirst])].sort());
</script>

<div role="group" aria-label={label}>
  <strong>{label}</strong>
  <div class="row">
    {#each offered as option (option)}
      <label class="row">
        <input type="checkbox" value={option} bind:group={chosen} /><code class="clip">{option}</code>
      </label>
    {/each}
  </div>
  <p class="muted small">{hint}</p>
</div>

<style>
  div.row {
    flex-wrap: wrap;
    gap: var(--space-1) var(--space-4);
    margin-block: 2px;
  }

  label {
    max-width: 100%;
  }
</style>
