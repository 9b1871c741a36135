<script lang="ts">
  import type { Snippet } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import Badge from '../../ui/Badge.svelte';

  let { snippet }: { snippet: Snippet } = $props();
  const { name, description, steps, is_shared, owner_id, owner_name } = $derived(snippet);
</script>

<span class="clip">
  <strong>{name}</strong>
  {#if steps.length > 1}<Badge text="{steps.length} steps" />{/if}
  {#if is_shared}<Badge tone="accent" text={owner_id === account.user?.id ? 'Shared' : `From ${owner_name}`} />{/if}
</span>
{#if description}<span class="clip muted small">{description}</span>{/if}
<code class="clip muted">{steps.map(({ command }) => command).join(' → ')}</code>

<style>
  span,
  code {
    display: block;
  }
</style>
