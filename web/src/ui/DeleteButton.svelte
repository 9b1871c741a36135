<script lang="ts">
  import Button from './Button.svelte';
  import { confirm } from './confirm.svelte';

  interface Props {
    verb?: string;
    name: string;
    text: string;
    action: () => Promise<void>;
  }

  let { verb = 'Delete', name, text, action }: Props = $props();
</script>

<Button
  look="quiet"
  icon="trash"
  label="{verb} {name}"
  onclick={() => confirm({ title: `${verb} ${name}?`, text, verb, action })}
/>
