<!-- @component One of the organization's members or groups, by id. -->
<script lang="ts">
  import type { Colleague } from '../../api/types';
  import { followDirectory } from '../../state/lists';

  interface Props {
    value: string;
    /** What choosing nobody means. Without it, someone must be chosen. */
    none?: string;
    offers?: (colleague: Colleague) => boolean;
  }

  let { value = $bindable(), none, offers = ({ is_group }) => !is_group }: Props = $props();
  const directory = followDirectory();
  const labelOf = ({ email, name }: Colleague): string => email ?? name;
  const offered: Colleague[] = $derived(
    directory.value?.filter(offers).sort((a, b) => labelOf(a).localeCompare(labelOf(b))) ?? [],
  );
  const groups: [label: string, colleagues: Colleague[]][] = $derived([
    ['Groups', offered.filter(({ is_group }) => is_group)],
    ['People', offered.filter(({ email }) => email)],
    ['Service accounts', offered.filter(({ is_group, email }) => !is_group && !email)],
  ]);
</script>

<select required={!none} bind:value>
  <option value="" disabled={!none}>
    {none ?? directory.error ?? (directory.value && !offered.length ? 'There is nobody else' : 'Choose')}
  </option>
  {#each groups.filter(([, colleagues]) => colleagues.length) as [label, colleagues] (label)}
    <optgroup {label}>
      {#each colleagues as colleague (colleague.id)}<option value={colleague.id}>{labelOf(colleague)}</option>{/each}
    </optgroup>
  {/each}
</select>
