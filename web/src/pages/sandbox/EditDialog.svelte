<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import FormDialog from '../../ui/FormDialog.svelte';
  import AccessFields from './AccessFields.svelte';
  import DesktopFields from './DesktopFields.svelte';
  import { changesOf, draftOf, type Draft } from './draft';
  import NameField from './NameField.svelte';
  import PairsField from './PairsField.svelte';
  import SandboxFields from './SandboxFields.svelte';

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();
  let draft: Draft = $state(untrack(() => draftOf(machine)));

  async function save(): Promise<void> {
    await api.updateMachine(machine.id, changesOf(draft, draftOf(machine)));
  }
</script>

<FormDialog title="Edit {machine.name}" verb="Save" action={save} {onclose}>
  <NameField required bind:value={draft.name} />
  {#if machine.kind === 'host'}
    <PairsField label="Labels" noun="label" bind:pairs={draft.labels} />
    <DesktopFields bind:desktop={draft.desktop} />
    <AccessFields bind:draft />
  {:else}
    <SandboxFields {machine} bind:draft />
  {/if}
</FormDialog>
