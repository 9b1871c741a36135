<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { User } from '../../api/types';
  import { followRoles } from '../../state/lists';
  import FormDialog from '../../ui/FormDialog.svelte';
  import PermissionPicker from '../access/PermissionPicker.svelte';
  import RoleField from '../access/RoleField.svelte';
  import { labelOf } from './members';

  let { user, onclose }: { user: User; onclose: () => void } = $props();
  let draft = $state(untrack(() => ({ role: user.role, extra_permissions: user.extra_permissions })));
  const roles = followRoles();
  const given: string[] | undefined = $derived(
    roles.value?.find(({ name, is_platform }) => name === draft.role && !is_platform)?.permissions,
  );

  async function save(): Promise<void> {
    await api.updateUser(user.id, draft);
  }
</script>

<FormDialog title="Role and permissions of {labelOf(user)}" verb="Save" wide action={save} {onclose}>
  <RoleField bind:value={draft.role} />
  <details open={untrack(() => user.extra_permissions.length > 0)}>
    <summary class="muted">Extra permissions</summary>
    <div class="stack"><PermissionPicker tier="organization" {given} bind:chosen={draft.extra_permissions} /></div>
  </details>
</FormDialog>
