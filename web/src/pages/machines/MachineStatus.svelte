<script lang="ts" module>
  import type { MachineState } from '../../api/types';
  import type { Tone } from '../../ui/Dot.svelte';

  export const STATES: Record<MachineState, { text: string; tone: Tone }> = {
    creating: { text: 'Starting', tone: 'warning' },
    running: { text: 'Running', tone: 'good' },
    paused: { text: 'Paused', tone: 'warning' },
    stopped: { text: 'Stopped', tone: 'muted' },
    failed: { text: 'Failed', tone: 'danger' },
    offline: { text: 'Offline', tone: 'muted' },
  };
</script>

<script lang="ts">
  import type { Change, Machine } from '../../api/types';
  import Dot from '../../ui/Dot.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import { activity, CHANGES } from '../sandbox/actions.svelte';

  let { machine }: { machine: Machine } = $props();
  const change: Change | undefined = $derived(activity.changes[machine.id]);
</script>

<span class="row">
  {#if change}
    <Spinner size={9} />{CHANGES[change].underWay}
  {:else if machine.kind === 'host' && machine.state === 'running'}
    <Dot tone="good" />Online
  {:else}
    <Dot tone={STATES[machine.state].tone} />{STATES[machine.state].text}
  {/if}
</span>
