<script lang="ts">
  import type { Template } from '../../../api/templates';
  import Button from '../../../ui/Button.svelte';
  import { change } from '../actions.svelte';

  let { template, small }: { template: Template; small?: boolean } = $props();
</script>

<Button {small} onclick={() => change(template, { is_approved: false })}>Refuse</Button>
<Button {small} onclick={() => change(template, { is_approved: true })}>Approve</Button>
