<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';

  let { name, text, action }: { name: string; text: string; action: () => Promise<void> } = $props();
</script>

<Button
  look="quiet"
  icon="trash"
  label="Delete {name}"
  onclick={() => confirm({ title: `Delete ${name}?`, text, verb: 'Delete', action })}
/>
