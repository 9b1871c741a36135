<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import ProgressBar from '../../ui/ProgressBar.svelte';
  import { shown } from './paths';
  import { uploads } from './uploads.svelte';

  let { machineId }: { machineId: string } = $props();
</script>

{#each uploads.running.filter(({ files }) => files.machineId === machineId) as upload (upload)}
  <section aria-label="Upload of {upload.title}">
    <div class="row">
      <strong class="clip spacer">{upload.title}</strong>
      <Button look="quiet" small icon="close" label="Cancel the upload" onclick={() => upload.cancel()} />
    </div>
    {#if upload.question}
      {@const { path, answer } = upload.question}
      <p class="note" role="alert">{shown(path)} exists. Replace it?</p>
      <div class="row">
        <Button small look="danger" onclick={() => answer('replace')}>Replace</Button>
        {#if upload.isSeveral}<Button small onclick={() => answer('replace all')}>Replace all</Button>{/if}
        <Button small onclick={() => answer('skip')}>Skip</Button>
      </div>
    {:else}
      <ProgressBar
        label="Uploading {upload.title}"
        progress={{ done_bytes: upload.doneBytes, total_bytes: upload.totalBytes }}
      />
      {#if upload.isWaiting}<p class="warning small" role="status">The link is down. It goes on by itself.</p>{/if}
    {/if}
  </section>
{/each}

<style>
  section {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-1);
    padding: var(--space-2) var(--space-2) var(--space-3) var(--space-3);
    border-top: var(--border);
  }
</style>
