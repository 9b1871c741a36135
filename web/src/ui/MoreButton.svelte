<!-- @component The end of a list that has further pages. -->
<script lang="ts">
  import type { Rows } from '../state/loaded.svelte';
  import Button from './Button.svelte';

  let { list }: { list: Rows<unknown> } = $props();
  let busy: boolean = $state(false);

  async function more(): Promise<void> {
    if (busy) return;
    busy = true;
    await list.more?.();
    busy = false;
  }
</script>

{#if list.hasMore}<div class="stack"><Button look="quiet" {busy} onclick={more}>Show more</Button></div>{/if}

<style>
  div {
    padding: var(--space-1);
    border-top: var(--border);
  }
</style>
