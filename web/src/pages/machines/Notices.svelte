<!-- @component What sandboxes lack on this server, and how to get it. -->
<script lang="ts">
  import { system } from '../../state/system.svelte';
  import Alert from '../../ui/Alert.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
</script>

{#if system.current?.notices.length}
  <Alert tone="warning">
    {#each system.current.notices as { message, fix } (message)}
      <p>{message} <span class="muted"><CodeSpans text={fix} /></span></p>
    {/each}
  </Alert>
{/if}

<style>
  p + p {
    margin-top: var(--space-1);
  }
</style>
