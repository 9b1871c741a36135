<!-- @component Why the terminals are still. It floats, because a change of their size would reach the programs. -->
<script lang="ts">
  import type { Machine } from '../../api/types';
  import ProgressBar from '../../ui/ProgressBar.svelte';
  import MachineStatus from '../machines/MachineStatus.svelte';
  import { activity } from '../sandbox/actions.svelte';
  import ChangeButton from '../sandbox/ChangeButton.svelte';

  let { machine, hasTerminals, canResume }: { machine: Machine; hasTerminals: boolean; canResume: boolean } = $props();
</script>

{#if machine.progress}
  <div class="card pulling" role="status">
    <p class="clip">Pulling <strong>{machine.image}</strong></p>
    <ProgressBar label="Pulling the image of {machine.name}" progress={machine.progress} />
  </div>
{:else if machine.state === 'offline' && hasTerminals}
  <div class="card row" role="status">
    <strong><MachineStatus {machine} /></strong>
    <span class="muted">{machine.reason} Its terminals come back when it does.</span>
  </div>
{:else if machine.state === 'paused' || activity.changes[machine.id]}
  <div class="card row" role="status">
    <strong><MachineStatus {machine} /></strong>
    {#if machine.state === 'paused'}
      <span class="muted">{machine.reason ?? (canResume ? 'Typing wakes it.' : 'Ask its owner to resume it.')}</span>
      {#if canResume}<ChangeButton small {machine} change="resume" />{/if}
    {/if}
  </div>
{/if}

<style>
  div {
    position: absolute;
    inset: var(--space-3) var(--space-3) auto;
    width: fit-content;
    max-width: calc(100% - 2 * var(--space-3));
    margin: auto;
    padding: var(--space-2) var(--space-3);
    background: var(--raised);
    box-shadow: var(--shadow);
    animation: appear 0.2s 0.1s backwards;
  }

  .pulling {
    width: 330px;
  }
</style>
