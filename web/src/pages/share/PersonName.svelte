<!-- @component Someone without an account has chosen their name, so it never stands without saying that. -->
<script lang="ts">
  import Badge from '../../ui/Badge.svelte';
  import { colorOf } from './colors';

  let { name, hasAccount, color }: { name: string; hasAccount: boolean; color?: number } = $props();
</script>

<span class="row spacer name">
  {#if color !== undefined}<i style:background={colorOf(color)}></i>{/if}
  <strong class="clip"><bdi>{name}</bdi></strong>
  {#if !hasAccount}<span class="row" title="No account: they chose this name"><Badge text="guest" /></span>{/if}
</span>

<style>
  .name {
    gap: 6px;
    min-width: 0;
  }

  i {
    flex: none;
    width: 8px;
    height: 8px;
    border-radius: 50%;
  }
</style>
