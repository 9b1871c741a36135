<script lang="ts">
  import type { Recipe } from '../../../api/templates';
  import Badge from '../../../ui/Badge.svelte';
  import { factsOf, type Fact } from './facts';

  /** `resolved` is the recipe with all that it inherits. */
  let {
    recipe,
    resolved = recipe,
    overrides = [],
  }: { recipe: Recipe; resolved?: Recipe; overrides?: string[] } = $props();
  const facts: Fact[] = $derived(factsOf(resolved, recipe));
  const own: string[] = $derived(factsOf(recipe).map(({ field }) => field));
</script>

{#snippet mark(field: string)}
  {#if overrides.includes(field)}
    <Badge text="Overridden" tone="warning" />
  {:else if !own.includes(field)}
    <Badge text="Inherited" />
  {/if}
{/snippet}

<dl class="facts">
  {#each facts as { field, label, text, code }, index (index)}
    {#if label !== facts[index - 1]?.label}<dt>{label}</dt>{/if}
    <dd>
      {#if code}
        <details>
          <summary>{text} {@render mark(field)}</summary>
          <pre class="output">{code}</pre>
        </details>
      {:else}
        {text}
        {@render mark(field)}
      {/if}
    </dd>
  {:else}
    <dt>Image and size</dt>
    <dd>The server’s defaults, with no set-up</dd>
  {/each}
</dl>

<style>
  dl {
    row-gap: var(--space-1);
  }

  summary {
    font-weight: inherit;
  }
</style>
