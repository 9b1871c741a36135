<!-- @component The first cell of a machine's row: what it is, and what needs saying about it. -->
<script lang="ts">
  import type { Machine } from '../../api/types';
  import Badge from '../../ui/Badge.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import ProgressBar from '../../ui/ProgressBar.svelte';
  import { labelsOf } from './labels';

  let { machine, owner, onlabel }: { machine: Machine; owner?: string; onlabel: (label: string) => void } = $props();
</script>

<p class="clip">
  <a href="machines/{machine.id}"><strong>{machine.name}</strong></a>
  <span class="muted">
    {#if machine.kind === 'host'}<Badge tone="accent" text="Host" />{:else}{machine.image}{/if}
  </span>
</p>
{#if owner}<p class="muted small clip">Owned by {owner}</p>{/if}
{#if machine.progress}
  <ProgressBar label="Pulling the image of {machine.name}" progress={machine.progress} />
{:else if machine.reason}
  <p class="note muted small"><CodeSpans text={machine.reason} /></p>
{/if}
{#if machine.network_fault}<p class="note warning small"><CodeSpans text={machine.network_fault} /></p>{/if}
{#if labelsOf(machine).length}
  <p class="row labels">
    {#each labelsOf(machine) as label (label)}
      <button class="muted small clip" title="Show only machines with this label" onclick={() => onlabel(label)}>
        {label}
      </button>
    {/each}
  </p>
{/if}

<style>
  /* The whole row opens the machine. */
  a::after {
    position: absolute;
    inset: 0;
    content: '';
  }

  a + span {
    margin-left: var(--space-2);
  }

  .labels {
    flex-wrap: wrap;
    gap: var(--space-1);
    margin-top: 2px;
  }

  button {
    position: relative;
    padding: 0 6px;
    border: var(--border);
    border-radius: var(--radius);

    &:hover {
      border-color: var(--accent);
    }
  }
</style>
