<!-- @component Starts and stops a terminal's recording. Whoever may do neither still sees that it is on. -->
<script lang="ts">
  import { hasCode } from '../../api/http';
  import { recordings } from '../../api/recordings';
  import type { Terminal } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Dot from '../../ui/Dot.svelte';
  import { showError, toasts } from '../../ui/toasts.svelte';
  import ReasonDialog from './ReasonDialog.svelte';

  let { terminal }: { terminal: Terminal } = $props();
  let busy: boolean = $state(false);
  /** The terminal as it was at the click, so that the answer cannot undo what someone did meanwhile. */
  let asking: Terminal | undefined = $state.raw();

  async function toggle({ id, recording_id }: Terminal, reason?: string): Promise<void> {
    if (!recording_id) return void (await recordings.start(id, reason));
    await recordings.stop(id, reason);
    const action = { verb: 'Play', run: () => router.go(`recordings/${recording_id}`) };
    toasts.show({ text: 'The recording is saved.', tone: 'good', topic: 'recording', action });
  }

  async function onclick(): Promise<void> {
    if (busy) return;
    const clicked = terminal;
    busy = true;
    await toggle(clicked).catch((error) => (hasCode(error, 'reason_required') ? (asking = clicked) : showError(error)));
    busy = false;
  }
</script>

{#snippet isOn()}<span class="row"><Dot tone="danger" /><span class="wide-only">Recording</span></span>{/snippet}

{#if account.can('recording.create')}
  <Button
    look="quiet"
    icon={terminal.recording_id ? undefined : 'record'}
    label={terminal.recording_id ? 'Stop recording' : 'Start recording'}
    children={terminal.recording_id ? isOn : undefined}
    {busy}
    {onclick}
  />
{:else if terminal.recording_id}
  <p role="status" aria-label="This terminal is being recorded">{@render isOn()}</p>
{/if}

{#if asking}
  {@const clicked = asking}
  <ReasonDialog
    title={clicked.recording_id ? 'Stop recording' : 'Start recording'}
    verb={clicked.recording_id ? 'Stop' : 'Start'}
    action={(reason) => toggle(clicked, reason)}
    onclose={() => (asking = undefined)}
  />
{/if}

<style>
  .row {
    gap: 6px;
    color: var(--danger);
    font-weight: 500;
  }

  p {
    padding-inline: var(--space-2);
  }
</style>
