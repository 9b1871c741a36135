<!-- @component A size for each hour, of every day or of each day of the week. -->
<script lang="ts" module>
  export const HOURS = 24;
</script>

<script lang="ts">
  import Field from '../../../ui/Field.svelte';

  const DAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];

  let { hourly = $bindable() }: { hourly: number[] } = $props();
  let day: number = $state(0);
  const isWeekly: boolean = $derived(hourly.length > HOURS);

  function setWeekly(weekly: boolean): void {
    hourly = weekly ? DAYS.flatMap(() => hourly) : hourly.slice(day * HOURS, (day + 1) * HOURS);
    day = 0;
  }
</script>

<div class="columns">
  <Field label="Pattern">
    <select bind:value={() => isWeekly, setWeekly}>
      <option value={false}>The same each day</option>
      <option value={true}>By day of the week</option>
    </select>
  </Field>
  {#if isWeekly}
    <Field label="Day">
      <select bind:value={day}>
        {#each DAYS as name, index (name)}<option value={index}>{name}</option>{/each}
      </select>
    </Field>
  {/if}
</div>
<div class="hours" role="group" aria-label="Size at each hour">
  {#each { length: HOURS }, hour (hour)}
    <label class="small">
      <span class="muted">{String(hour).padStart(2, '0')}:00</span>
      <input type="number" min="0" placeholder="0" bind:value={hourly[day * HOURS + hour]} />
    </label>
  {/each}
</div>

<style>
  .hours {
    display: grid;
    grid-template-columns: repeat(auto-fill, minmax(68px, 1fr));
    gap: var(--space-1) var(--space-2);
  }
</style>
