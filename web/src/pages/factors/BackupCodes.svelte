<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import CopyButton from '../../ui/CopyButton.svelte';
  import { download } from '../../ui/download';
  import Form from '../../ui/Form.svelte';

  let { codes, ondone }: { codes: string[]; ondone: () => Promise<void> } = $props();
  const text: string = $derived(`${codes.join('\n')}\n`);
  const address: string = $derived(`data:text/plain,${encodeURIComponent(text)}`);
</script>

<p class="muted">
  Keep these backup codes somewhere safe. Each works once in place of a second factor. They are not shown again.
</p>
<ul class="card padded" aria-label="Backup codes">
  {#each codes as code (code)}<li><code>{code}</code></li>{/each}
</ul>
<div class="columns">
  <CopyButton {text} label="Copy the codes" />
  <Button icon="download" onclick={() => download(address, 'berth-backup-codes.txt')}>Download</Button>
</div>
<Form verb="I have saved them" action={ondone} />

<style>
  ul {
    columns: 2;
    line-height: 1.8;
    list-style: none;
    text-align: center;
  }
</style>
