<script lang="ts">
  import type { Template } from '../../api/templates';
  import Badge from '../../ui/Badge.svelte';

  let { template }: { template: Template } = $props();
</script>

{#if template.is_featured}<Badge text="Featured" tone="accent" />{/if}
{#if template.awaits_approval}<Badge text="Awaits approval" tone="warning" />{/if}
{#if !template.is_enabled}<Badge text="Off" tone="danger" />{/if}
