<script lang="ts">
  import type { Recording } from '../../api/recordings';
  import Dialog from '../../ui/Dialog.svelte';
  import { formatBytes, formatDuration, formatMoment } from '../../ui/format';
  import { originOf } from './origin';

  let { recording, onclose }: { recording: Recording; onclose: () => void } = $props();
  const facts: [name: string, text?: string | null][] = $derived([
    ['Of', originOf(recording)],
    ['Owner', recording.owner_name],
    ['Policy', recording.policy_id && (recording.is_mandatory ? 'Mandatory' : 'Optional')],
    ['Reason', recording.reason],
    ['Started', formatMoment(recording.created_at)],
    ['Length', formatDuration(recording.duration_ms) + (recording.ended_at ? '' : ' so far')],
    ['Exit code', recording.exit_code?.toString()],
    ['Output', formatBytes(recording.output_bytes) + (recording.has_gaps ? ', with gaps' : '')],
    ['Stored', formatBytes(recording.stored_bytes) + (recording.is_encrypted ? ', encrypted' : '')],
    ['Secrets masked', String(recording.redactions)],
    ['Deleted on', recording.expires_at && formatMoment(recording.expires_at)],
    ['Id', recording.id],
  ]);
</script>

<Dialog title={recording.name} {onclose}>
  <dl class="facts">
    {#each facts.filter(([, text]) => text) as [name, text] (name)}
      <dt>{name}</dt>
      <dd>{text}</dd>
    {/each}
  </dl>
</Dialog>
