<!-- @component Whose a sandbox is, and what it asks of those who enter. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import type { Group } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followGroups } from '../../state/lists';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import type { Draft } from './draft';

  let { draft = $bindable() }: { draft: Draft } = $props();
  const groups = followGroups();
  const first: Draft['group'] = untrack(() => draft.group);
  const offered: Group[] = $derived(
    groups.value?.filter(
      ({ id, level }) => id === first || (level && level !== 'view') || account.can('machine.manage_any'),
    ) ?? [],
  );
</script>

{#if offered.length && account.can('machine.share')}
  <Field label="Owner" hint="A group’s members reach it at their level in the group.">
    <select bind:value={draft.group}>
      <option value={null}>Its creator</option>
      {#each offered as { id, name } (id)}<option value={id}>{name}</option>{/each}
    </select>
  </Field>
{/if}
<Check
  label="Require a second factor"
  hint="Everyone shows theirs again before a terminal opens or anything changes."
  bind:checked={draft.require_second_factor}
/>
