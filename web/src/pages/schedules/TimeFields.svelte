<!-- @component When a schedule runs. -->
<script lang="ts">
  import type { Repeat } from '../../api/schedules';
  import Field from '../../ui/Field.svelte';
  import { formatName } from '../../ui/format';
  import RowsField from '../../ui/RowsField.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import ZoneField from '../../ui/ZoneField.svelte';
  import { WEEKDAYS, type Draft } from './draft';

  const REPEATS: Repeat[] = ['once', 'daily', 'weekly', 'monthly', 'cron'];

  let { draft = $bindable() }: { draft: Draft } = $props();
</script>

<div class="fields">
  <Field label="Repeat">
    <select bind:value={draft.repeat}>
      {#each REPEATS as repeat (repeat)}<option value={repeat}>{formatName(repeat)}</option>{/each}
    </select>
  </Field>
  {#if draft.repeat === 'cron'}
    <Field label="Cron line">
      <TextInput required title="Minute, hour, day, month and weekday" bind:value={draft.cron} />
    </Field>
  {:else}
    <Field label="Time"><input type="time" required bind:value={draft.time} /></Field>
  {/if}
  <ZoneField bind:value={draft.timezone} />
  {#if draft.repeat === 'once'}
    <Field label="Date"><input type="date" required bind:value={draft.date} /></Field>
  {:else}
    <Field label="First day"><input type="date" bind:value={draft.date} /></Field>
    <Field label="Last day"><input type="date" bind:value={draft.end_date} /></Field>
  {/if}
  {#if draft.repeat === 'monthly'}
    <Field label="Day of the month" hint="A shorter month takes its last.">
      <input type="number" min="1" max="31" required bind:value={draft.day} />
    </Field>
  {/if}
</div>
{#if draft.repeat === 'weekly'}
  <div class="row wrap weekdays" role="group" aria-label="Weekdays">
    {#each WEEKDAYS as weekday (weekday)}
      <label class="row">
        <input type="checkbox" value={weekday} bind:group={draft.weekdays} />{formatName(weekday)}
      </label>
    {/each}
  </div>
{/if}
{#if draft.repeat !== 'once'}
  <RowsField label="Days without a run" noun="day" blank={{ date: '' }} bind:items={draft.except_dates}>
    {#snippet row(day: { date: string })}<input
        type="date"
        aria-label="Day without a run"
        bind:value={day.date}
      />{/snippet}
  </RowsField>
{/if}

<style>
  .weekdays {
    column-gap: var(--space-4);
  }
</style>
