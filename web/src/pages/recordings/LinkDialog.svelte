<script lang="ts">
  import { recordings, type Recording } from '../../api/recordings';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Form from '../../ui/Form.svelte';
  import { DAY } from '../../ui/format';
  import { showError } from '../../ui/toasts.svelte';

  const FRAME = 'title="Terminal recording" width="800" height="500" allow="fullscreen; clipboard-write"';

  let { recording, onclose }: { recording: Recording; onclose: () => void } = $props();
  let seconds: number | undefined = $state(30 * DAY);
  let url: string | undefined = $state();

  async function link(): Promise<void> {
    ({ url } = await recordings.link(recording.id, seconds ?? 'never'));
  }

  function unlink(): void {
    recordings.unlink(recording.id).catch(showError).finally(onclose);
  }
</script>

<Dialog title="Link to {recording.name}" {onclose}>
  {#if url}
    <p class="muted">Copy what you need now. It is not shown again.</p>
    <CopyField label="Link" value={url} />
    <CopyField label="HTML to embed" value={`<iframe src="${url}" ${FRAME}></iframe>`} />
    <Button look="primary" onclick={onclose}>Done</Button>
  {:else}
    <Form verb="Make a link" action={link} disabled={!recording.rights.can_link}>
      <p class="muted">Anyone who has the link can play it without an account, also in a frame on another site.</p>
      <ExpiryField bind:value={seconds} />
      {#if recording.has_link}<Alert tone="warning">It has a link already. A new one ends that.</Alert>{/if}
      {#snippet secondary()}
        {#if recording.has_link}<Button onclick={unlink}>End the link</Button>{/if}
        <Button onclick={onclose}>Cancel</Button>
      {/snippet}
    </Form>
  {/if}
</Dialog>
