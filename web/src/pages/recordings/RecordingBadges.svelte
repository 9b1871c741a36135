<script lang="ts">
  import type { Recording } from '../../api/recordings';
  import Badge from '../../ui/Badge.svelte';
  import { formatCount } from '../../ui/format';

  let { recording }: { recording: Recording } = $props();
</script>

{#if !recording.ended_at}<Badge tone="danger" text="Live" />{/if}
{#if recording.has_gaps}<Badge tone="warning" text="Has gaps" />{/if}
{#if recording.has_link}<Badge tone="accent" text="Has a link" />{/if}
{#if recording.is_mandatory}<Badge text="Mandatory" />{/if}
{#if recording.redactions}<Badge text="{formatCount(recording.redactions, 'secret')} masked" />{/if}
