<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Image, Machine } from '../../api/types';
  import { followSnapshots } from '../../state/lists';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { announceStart } from './actions.svelte';

  let { machine, snapshot = '', onclose }: { machine: Machine; snapshot?: string; onclose: () => void } = $props();
  let chosen: string = $state(untrack(() => snapshot));
  const snapshots = followSnapshots();
  const ready: Image[] = $derived(snapshots.items?.filter(({ state }) => state === 'ready').reverse() ?? []);
  const groups: [label: string, snapshots: Image[]][] = $derived([
    ['Of this machine', ready.filter(({ machine_id }) => machine_id === machine.id)],
    ['Of others', ready.filter(({ machine_id }) => machine_id !== machine.id)],
  ]);

  async function restore(): Promise<void> {
    announceStart(await api.restoreMachine(machine.id, chosen));
  }
</script>

<FormDialog title="Restore {machine.name}" verb="Restore" look="danger" action={restore} {onclose}>
  <p class="muted">
    Its terminals end and its files become the snapshot’s. Volumes stay as they are. This cannot be undone.
  </p>
  <Field label="Snapshot" hint={snapshots.error}>
    <select required bind:value={chosen}>
      <option value="" disabled>{snapshots.items && !ready.length ? 'None has been taken yet' : 'Choose one'}</option>
      {#each groups.filter(([, items]) => items.length) as [label, items] (label)}
        <optgroup {label}>
          {#each items as { id, name } (id)}<option value={id}>{name}</option>{/each}
        </optgroup>
      {/each}
    </select>
  </Field>
</FormDialog>
