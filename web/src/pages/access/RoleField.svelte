<script lang="ts">
  import type { Role } from '../../api/types';
  import { followRoles } from '../../state/lists';
  import Field from '../../ui/Field.svelte';
  import { formatName } from '../../ui/format';

  interface Props {
    label?: string;
    /** A role's name, or nothing. */
    value: string;
    /** What having no role is called, where that is allowed. */
    none?: string;
    isPlatform?: boolean;
  }

  let { label = 'Role', value = $bindable(), none, isPlatform = false }: Props = $props();
  const roles = followRoles();
  const ofTier: Role[] = $derived(roles.value?.filter(({ is_platform }) => is_platform === isPlatform) ?? []);
  // Only a transfer makes an owner.
  const names: string[] = $derived(
    [...new Set([...ofTier.map(({ name }) => name).filter((name) => name !== 'owner'), value])].filter(Boolean),
  );
</script>

<Field {label} hint={roles.error ?? ofTier.find(({ name }) => name === value)?.description}>
  <select bind:value>
    {#if none}<option value="">{none}</option>{/if}
    {#each names as name (name)}<option value={name}>{formatName(name)}</option>{/each}
  </select>
</Field>
