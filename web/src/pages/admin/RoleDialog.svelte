<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Role } from '../../api/types';
  import Dialog from '../../ui/Dialog.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatName } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import PermissionPicker from '../access/PermissionPicker.svelte';

  interface Props {
    role?: Role;
    isPlatform: boolean;
    canEdit: boolean;
    onclose: () => void;
  }

  let { role, isPlatform, canEdit, onclose }: Props = $props();
  let draft = $state(
    untrack(() => ({
      name: role?.name ?? '',
      description: role?.description ?? '',
      permissions: role?.permissions ?? [],
    })),
  );
  const title: string = $derived(role ? formatName(role.name) : isPlatform ? 'New platform role' : 'New role');

  async function save(): Promise<void> {
    if (!role) await api.createRole({ ...draft, is_platform: isPlatform });
    else await api.updateRole(role.id, role.is_built_in ? { permissions: draft.permissions } : draft);
  }
</script>

{#snippet picker()}<PermissionPicker
    tier={isPlatform ? 'platform' : 'organization'}
    bind:chosen={draft.permissions}
  />{/snippet}

{#if canEdit}
  <FormDialog {title} verb="Save" wide action={save} {onclose}>
    {#if !role?.is_built_in}
      <div class="columns">
        <Field label="Name"><TextInput required bind:value={draft.name} /></Field>
        <Field label="Description"><input bind:value={draft.description} /></Field>
      </div>
    {/if}
    {@render picker()}
  </FormDialog>
{:else}
  <Dialog {title} wide {onclose}><fieldset class="stack" disabled>{@render picker()}</fieldset></Dialog>
{/if}
