<!-- @component The limits that are set in one place. -->
<script lang="ts">
  import type { Limits } from '../../api/limits';
  import { linesOf, loadKinds } from './kinds';

  /** `none` is shown if no limit is set. */
  let { value, none }: { value: Limits; none?: string } = $props();
  const kinds = loadKinds();
  const lines: [string, string][] = $derived(linesOf(value, kinds.value));
</script>

{#if lines.length}
  <dl class="tiles">
    {#each lines as [title, amount] (title)}
      <div class="row">
        <dt class="muted spacer">{title}</dt>
        <dd>{amount}</dd>
      </div>
    {/each}
  </dl>
{:else if kinds.error || (kinds.value && none)}
  <p class="muted">{kinds.error ?? none}</p>
{/if}

<style>
  dl {
    row-gap: 2px;
    font-variant-numeric: tabular-nums;
  }
</style>
