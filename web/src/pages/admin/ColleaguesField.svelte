<!-- @component Any number of users and groups, by id. -->
<script lang="ts">
  import ChosenField from '../../ui/ChosenField.svelte';
  import ColleagueSelect from '../access/ColleagueSelect.svelte';

  interface Props {
    label: string;
    /** What an empty list means. */
    none: string;
    onlyGroups?: boolean;
    ids: string[];
    nameOf: (id: string) => string;
  }

  let { label, none, onlyGroups = false, ids = $bindable(), nameOf }: Props = $props();
  let chosen: string = $state('');

  $effect(() => {
    if (chosen) [ids, chosen] = [[...ids, chosen], ''];
  });
</script>

<ChosenField {label} {nameOf} bind:ids>
  <ColleagueSelect
    none={ids.length ? `Add a ${onlyGroups ? '' : 'user or '}group` : none}
    offers={({ id, is_group }) => !ids.includes(id) && (is_group || !onlyGroups)}
    bind:value={chosen}
  />
</ChosenField>
