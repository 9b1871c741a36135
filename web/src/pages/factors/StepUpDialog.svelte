<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import ShowFactor from './ShowFactor.svelte';

  let { finish }: { finish: (isShown: boolean) => void } = $props();

  $effect(() => {
    if (!account.user) finish(false);
  });
</script>

<Dialog title="Confirm that it is you" onclose={() => finish(false)}>
  <p class="muted">This needs a second factor that was shown in the last few minutes.</p>
  <ShowFactor ondone={() => finish(true)} />
</Dialog>
