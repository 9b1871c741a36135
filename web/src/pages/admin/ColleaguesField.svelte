<!-- @component Any number of users and groups, by id. -->
<script lang="ts">
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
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

<div>
  <Field {label}>
    <ColleagueSelect
      none={ids.length ? `Add a ${onlyGroups ? '' : 'user or '}group` : none}
      offers={({ id, is_group }) => !ids.includes(id) && (is_group || !onlyGroups)}
      bind:value={chosen}
    />
  </Field>
  {#each ids as id (id)}
    <p class="row">
      <span class="clip spacer">{nameOf(id)}</span>
      <Button
        look="quiet"
        small
        icon="close"
        label="Remove {nameOf(id)}"
        onclick={() => (ids = ids.filter((other) => other !== id))}
      />
    </p>
  {/each}
</div>

<style>
  p {
    padding: var(--space-1) var(--space-1) 0 var(--space-3);
  }
</style>
