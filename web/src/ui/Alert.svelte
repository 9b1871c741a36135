<script lang="ts">
  import type { Snippet } from 'svelte';
  import Icon from './Icon.svelte';

  let { tone = 'danger', children }: { tone?: 'danger' | 'warning'; children: Snippet } = $props();
</script>

<div class="alert" role={tone === 'danger' ? 'alert' : 'note'} style:--tone="var(--{tone})">
  <span><Icon name="alert" /></span>
  <div>{@render children()}</div>
</div>

<style>
  .alert {
    display: flex;
    gap: var(--space-2);
    padding: var(--space-2) var(--space-3);
    border: 1px solid color-mix(in srgb, var(--tone) 25%, transparent);
    border-radius: var(--radius);
    background: color-mix(in srgb, var(--tone) 7%, transparent);
    overflow-wrap: anywhere;
  }

  span {
    display: flex;
    padding-top: 2px;
    color: var(--tone);
  }
</style>
