<!-- @component A table's cell with a moment, which a phone has no room for. -->
<script lang="ts">
  import Time from './Time.svelte';

  let { at }: { at: string | null | undefined } = $props();
</script>

<td class="muted wide-only">
  {#if at}<Time {at} />{:else}never{/if}
</td>
