<!-- @component Stands for content that has not loaded: progress, or why it failed. -->
<script lang="ts">
  import Button from './Button.svelte';
  import Empty from './Empty.svelte';
  import Spinner from './Spinner.svelte';

  let { error, retry }: { error?: string; retry: () => void } = $props();
</script>

{#if error}
  <Empty icon="alert" title="This did not load" text={error}><Button onclick={retry}>Try again</Button></Empty>
{:else}
  <p class="row muted" role="status"><Spinner /> Loading</p>
{/if}

<style>
  p {
    justify-content: center;
    padding: var(--space-6);
    /* A fast reply shows no flash of it. */
    animation: appear 0.2s 0.2s backwards;
  }
</style>
