<script lang="ts">
  import type { Template } from '../../api/templates';

  let { template }: { template: Template } = $props();
</script>

<span aria-hidden="true">
  {#if template.icon?.startsWith('data:')}
    <img src={template.icon} alt="" />
  {:else}
    {template.icon ?? [...template.title][0]?.toUpperCase()}
  {/if}
</span>

<style>
  span {
    display: grid;
    flex: none;
    place-items: center;
    width: 36px;
    height: 36px;
    overflow: hidden;
    border-radius: var(--radius-large);
    background: color-mix(in srgb, currentColor 11%, transparent);
    color: var(--accent);
    font-size: var(--text-heading);
    font-weight: 600;
    white-space: nowrap;
  }

  img {
    width: 24px;
    height: 24px;
    object-fit: contain;
  }
</style>
