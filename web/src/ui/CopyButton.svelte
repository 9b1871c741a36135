<script lang="ts">
  import { copyText } from '../terminal/clipboard';
  import Button from './Button.svelte';

  let { text, label }: { text: string; label: string } = $props();
  let isCopied: boolean | undefined = $state();
</script>

<Button icon={isCopied ? 'check' : 'copy'} {label} onclick={async () => (isCopied = await copyText(text))}>
  {isCopied === undefined ? 'Copy' : isCopied ? 'Copied' : 'Copy it by hand'}
</Button>
