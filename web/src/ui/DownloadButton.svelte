<!-- @component Fetches a file before it saves it. With a plain link, a refusal would show only as a failed download. -->
<script lang="ts">
  import Button from './Button.svelte';
  import { downloadBlob } from './download';
  import { showError } from './toasts.svelte';

  let { name, load }: { name: string; load: () => Promise<Blob> } = $props();
  let busy: boolean = $state(false);
  const format: string = $derived(name.slice(name.lastIndexOf('.') + 1).toUpperCase());

  async function save(): Promise<void> {
    if (busy) return;
    busy = true;
    await load().then((blob) => downloadBlob(blob, name), showError);
    busy = false;
  }
</script>

<Button icon="download" label="Export as {format}" {busy} onclick={save}>{format}</Button>
