<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import TokenDialog from './TokenDialog.svelte';

  /** `userId` names a service account that is to own it. */
  let { userId }: { userId?: string } = $props();
  let isOpen: boolean = $state(false);
</script>

<Button look="primary" icon="plus" onclick={() => (isOpen = true)}>New token</Button>
{#if isOpen}<TokenDialog {userId} onclose={() => (isOpen = false)} />{/if}
