<!-- @component The ways into a share. -->
<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import Dialog from '../../ui/Dialog.svelte';

  let { url, code, text, onclose }: { url: string; code: string; text: string; onclose: () => void } = $props();
</script>

<Dialog title="Link and code" {onclose}>
  <p class="muted">{text}</p>
  <CopyField label="Link" value={url} />
  <CopyField label="Code" value={code} />
  <p class="note muted small">Enter the code at {url.split('#')[0]}.</p>
  <Button look="primary" onclick={onclose}>Done</Button>
</Dialog>
