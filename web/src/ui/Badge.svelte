<script lang="ts">
  import type { Tone } from './Dot.svelte';

  let { text, tone = 'muted' }: { text: string; tone?: Tone } = $props();
</script>

<span class="small" style:color="var(--{tone})">{text}</span>

<style>
  span {
    margin-left: var(--space-1);
    padding: 1px 6px;
    border-radius: var(--radius);
    background: color-mix(in srgb, currentColor 11%, transparent);
    white-space: nowrap;
  }
</style>
