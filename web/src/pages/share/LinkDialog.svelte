<!-- @component The ways into a share. -->
<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import CopyBlock from '../../ui/CopyBlock.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import { widgetHtml } from '../embed/html';

  let { url, code, text, onclose }: { url: string; code: string; text: string; onclose: () => void } = $props();
</script>

<Dialog title="Link and code" {onclose}>
  <p class="muted">{text}</p>
  <CopyField label="Link" value={url} />
  <CopyField label="Code" value={code} />
  <p class="note muted small">Enter the code at {url.split('#')[0]}.</p>
  <details>
    <summary class="muted">Embed</summary>
    <div class="stack">
      <CopyBlock label="HTML to embed" text={widgetHtml('share', code, url)} />
      <p class="muted small">Whoever opens that page joins as a guest.</p>
    </div>
  </details>
  <Button look="primary" onclick={onclose}>Done</Button>
</Dialog>
