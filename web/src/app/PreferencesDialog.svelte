<!-- @component The preferences that are best chosen with a terminal in view. -->
<script lang="ts">
  import LookFields from '../pages/preferences/LookFields.svelte';
  import { account } from '../state/account.svelte';
  import Dialog from '../ui/Dialog.svelte';

  let { onclose }: { onclose: () => void } = $props();
</script>

<Dialog title="Preferences" {onclose}>
  <LookFields />
  {#if account.user}<p><a class="link" href="account/preferences" onclick={onclose}>All preferences</a></p>{/if}
</Dialog>
