<script lang="ts">
  import { machines } from '../../state/machines';
  import Field from '../../ui/Field.svelte';
  import ColleagueSelect from '../access/ColleagueSelect.svelte';
  import type { Draft } from './draft';

  let { filter = $bindable() }: { filter: Draft['filter'] } = $props();
</script>

<div class="fields">
  <Field label="Only of the machine">
    <select bind:value={filter.machine}>
      <option value="">Any</option>
      {#if filter.machine && !machines.find(filter.machine)}<option>{filter.machine}</option>{/if}
      {#each machines.rows ?? [] as { id, name } (id)}<option value={id}>{name}</option>{/each}
    </select>
  </Field>
  <Field label="Only of the user"><ColleagueSelect none="Any" bind:value={filter.user} /></Field>
  <Field label="Only of the group">
    <ColleagueSelect none="Any" offers={({ is_group }) => is_group} bind:value={filter.group} />
  </Field>
</div>

<style>
  .fields {
    grid-template-columns: repeat(auto-fit, minmax(150px, 1fr));
  }
</style>
