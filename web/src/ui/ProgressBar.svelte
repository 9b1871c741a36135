<script lang="ts">
  import type { Progress } from '../api/types';
  import { formatBytes } from './format';

  let { label, progress }: { label: string; progress?: Progress | null } = $props();
</script>

<span class="row muted small">
  {#if progress?.total_bytes}
    <progress aria-label={label} value={progress.done_bytes} max={progress.total_bytes}></progress>
    <span class="wide-only">{formatBytes(progress.done_bytes)} of {formatBytes(progress.total_bytes)}</span>
  {:else}
    <progress aria-label={label}></progress>
  {/if}
</span>

<style>
  span {
    font-variant-numeric: tabular-nums;
    white-space: nowrap;
  }

  progress {
    flex: 0 1 160px;
    width: 0;
    min-width: 80px;
    accent-color: var(--accent);
  }
</style>
