<!-- @component The name and size of an image or a snapshot, with its progress or its failure. -->
<script lang="ts">
  import type { Image } from '../../api/types';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import { formatBytes } from '../../ui/format';
  import ProgressBar from '../../ui/ProgressBar.svelte';

  let { image }: { image: Image } = $props();
</script>

<td class="main">
  <p class="note" title={image.digest}><strong>{image.name}</strong></p>
  {#if image.state === 'pending'}
    <ProgressBar label="Progress of {image.name}" progress={image.progress} />
  {:else if image.reason}
    <p class="note warning small"><CodeSpans text={image.reason} /></p>
  {/if}
</td>
<td class="muted">
  {#if image.state === 'ready'}{formatBytes(Number(image.size))}{:else if image.state === 'failed'}Failed{/if}
</td>
