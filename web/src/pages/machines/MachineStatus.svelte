<script lang="ts">
  import type { MachineState } from '../../api/types';
  import Dot, { type Tone } from '../../ui/Dot.svelte';

  const STATES: Record<MachineState, { text: string; tone: Tone }> = {
    creating: { text: 'Starting', tone: 'warning' },
    running: { text: 'Running', tone: 'good' },
    paused: { text: 'Paused', tone: 'muted' },
    stopped: { text: 'Stopped', tone: 'muted' },
    failed: { text: 'Failed', tone: 'danger' },
    offline: { text: 'Offline', tone: 'muted' },
  };

  let { state }: { state: MachineState } = $props();
</script>

<span class="row"><Dot tone={STATES[state].tone} />{STATES[state].text}</span>
