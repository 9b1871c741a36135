<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Group } from '../../api/types';
  import { followGroups } from '../../state/lists';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import RoleField from '../access/RoleField.svelte';
  import { asTree } from './groups';

  let { group, onclose }: { group?: Group; onclose: () => void } = $props();
  let draft = $state(
    untrack(() => ({ name: group?.name ?? '', parent: group?.parent_id ?? '', role: group?.role ?? '' })),
  );
  const groups = followGroups();

  async function save(): Promise<void> {
    const fields = { name: draft.name, parent: draft.parent || null, role: draft.role || null };
    await (group ? api.updateGroup(group.id, fields) : api.createGroup(fields));
  }
</script>

<FormDialog title={group ? `Edit ${group.name}` : 'New group'} verb="Save" action={save} {onclose}>
  <Field label="Name"><TextInput required bind:value={draft.name} /></Field>
  <Field label="Inside" hint="Its members are then members of that group too.">
    <select bind:value={draft.parent}>
      <option value="">No other group</option>
      {#each asTree(groups.value ?? [], group?.id) as { id, name, depth } (id)}
        <option value={id}>{'\u2003'.repeat(depth)}{name}</option>
      {/each}
    </select>
  </Field>
  <RoleField label="Role that its members also hold" none="None" bind:value={draft.role} />
</FormDialog>
