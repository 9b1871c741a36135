<!-- @component A button that shows progress while its action runs, and a toast if that fails. -->
<script lang="ts">
  import type { ComponentProps } from 'svelte';
  import Button from './Button.svelte';
  import { showError } from './toasts.svelte';

  let { action, ...rest }: ComponentProps<typeof Button> & { action: () => Promise<unknown> } = $props();
  let busy: boolean = $state(false);

  async function act(): Promise<void> {
    if (busy) return;
    busy = true;
    await action().catch(showError);
    busy = false;
  }
</script>

<Button {...rest} {busy} onclick={act} />
