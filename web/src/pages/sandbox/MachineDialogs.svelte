<!-- @component The dialog that a menu, a panel or a notice has opened for a machine. -->
<script lang="ts">
  import { onDestroy } from 'svelte';
  import { router } from '../../state/router.svelte';
  import AccessDialog from '../fleet/AccessDialog.svelte';
  import TransferDialog from '../share/TransferDialog.svelte';
  import { activity, type OpenDialog } from './actions.svelte';
  import CreateDialog from './CreateDialog.svelte';
  import EditDialog from './EditDialog.svelte';
  import ExtendDialog from './ExtendDialog.svelte';
  import ForkDialog from './ForkDialog.svelte';
  import { creation } from './new-sandbox.svelte';
  import RestoreDialog from './RestoreDialog.svelte';
  import SaveTemplateDialog from './SaveTemplateDialog.svelte';
  import ShareDialog from './ShareDialog.svelte';
  import SnapshotDialog from './SnapshotDialog.svelte';

  const DIALOGS = {
    access: AccessDialog,
    edit: EditDialog,
    extend: ExtendDialog,
    fork: ForkDialog,
    share: ShareDialog,
    snapshot: SnapshotDialog,
    template: SaveTemplateDialog,
    transfer: TransferDialog,
  };

  onDestroy(() => ([activity.dialog, creation.isAsking] = [undefined, false]));

  $effect(() => {
    // Another page ends the question.
    void router.visit;
    creation.isAsking = false;
  });

  function close(dialog: OpenDialog): void {
    if (activity.dialog === dialog) activity.dialog = undefined;
  }
</script>

<!-- Unlike a condition, a list lets an action that outlasts its dialog keep its machine. -->
{#each activity.dialog ? [activity.dialog] : [] as dialog (dialog)}
  {#if dialog.kind === 'restore'}
    <RestoreDialog machine={dialog.machine} snapshot={dialog.snapshot} onclose={() => close(dialog)} />
  {:else}
    {@const Chosen = DIALOGS[dialog.kind]}
    <Chosen machine={dialog.machine} onclose={() => close(dialog)} />
  {/if}
{/each}
{#if creation.isAsking}<CreateDialog onclose={() => (creation.isAsking = false)} />{/if}
