<!-- @component What an action does, or what it takes. -->
<script lang="ts">
  import type { BatchAction } from '../../api/batches';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { BYTES, CORES, MINUTE, SECONDS, type Units } from '../../ui/format';
  import ListInput from '../../ui/ListInput.svelte';
  import PairsField from '../sandbox/PairsField.svelte';
  import type { Draft } from './draft';

  const EFFECTS: Partial<Record<BatchAction, string>> = {
    stop: 'Their terminals end. Their files are kept.',
    sleep: 'Their programs are paused until somebody uses them.',
    wake: 'Those that are paused resume, and those that are stopped start.',
    snapshot: 'Each snapshot holds the files as they are now, without volumes and processes.',
    delete: 'Their terminals end and a sandbox’s files are removed. This cannot be undone.',
    delete_snapshots: 'Sandboxes that were made from them keep their files. This cannot be undone.',
  };

  let { action, draft = $bindable() }: { action: BatchAction; draft: Draft } = $props();
</script>

{#snippet resource(label: string, key: 'cpu' | 'memory' | 'disk', units: Units)}
  <Field {label}><AmountInput {label} {units} placeholder="As it is" bind:value={draft[key]} /></Field>
{/snippet}

{#if action === 'relabel'}
  <PairsField label="Labels to set" noun="label" bind:pairs={draft.labels} />
  <Field label="Labels to remove" hint="By name. All others stay.">
    <ListInput label="Labels to remove" bind:value={draft.remove_labels} />
  </Field>
{:else if action === 'resize'}
  <div class="columns">
    {@render resource('CPU', 'cpu', CORES)}
    {@render resource('Memory', 'memory', BYTES)}
    {@render resource('Disk', 'disk', BYTES)}
  </div>
{:else if action === 'exec'}
  <Field label="Command" hint="A script for sh. The end of each machine’s output is kept.">
    <textarea rows="3" required autocapitalize="none" spellcheck="false" bind:value={draft.script}></textarea>
  </Field>
  <Field label="Time limit">
    <AmountInput label="Time limit" units={SECONDS} fallback={10 * MINUTE} bind:value={draft.timeout_seconds} />
  </Field>
{:else}
  <p class="muted">{EFFECTS[action]}</p>
{/if}
