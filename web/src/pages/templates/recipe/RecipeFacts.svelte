<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Recipe } from '../../../api/templates';
  import { factsOf, type Fact } from './facts';

  /** `mark` stands after each fact, and gets its field. */
  let { recipe, mark }: { recipe: Recipe; mark?: Snippet<[string]> } = $props();
  const facts: Fact[] = $derived(factsOf(recipe));
</script>

<dl class="facts">
  {#each facts as { field, label, text, code }, index (index)}
    {#if label !== facts[index - 1]?.label}<dt>{label}</dt>{/if}
    <dd>
      {#if code}
        <details>
          <summary>{text} {@render mark?.(field)}</summary>
          <pre class="output">{code}</pre>
        </details>
      {:else}
        {text}
        {@render mark?.(field)}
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
