<script lang="ts">
  import type { ShareRole } from '../../api/types';
  import Field from '../../ui/Field.svelte';
  import { formatName } from '../../ui/format';
  import { ROLES, rolesUpTo } from './roles';

  let { most, value = $bindable() }: { most: ShareRole; value: ShareRole } = $props();
</script>

<Field label="Role" hint={ROLES[value]}>
  <select bind:value>
    {#each rolesUpTo(most) as role (role)}<option value={role}>{formatName(role)}</option>{/each}
  </select>
</Field>
