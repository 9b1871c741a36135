<!-- @component What was used over some days: charts, a table and a CSV file. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import type { Query } from '../../api/http';
  import { limits, type Breakdown, type Consumed, type Consumer } from '../../api/limits';
  import { follow } from '../../state/loaded.svelte';
  import DayChart, { type Bar } from '../../ui/DayChart.svelte';
  import DownloadButton from '../../ui/DownloadButton.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatName, formatNumber } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import ConsumerTable from './ConsumerTable.svelte';
  import { FIGURES } from './figures';
  import SpanFields, { isValid, lastDays, MAX_DAYS, type Span } from './SpanFields.svelte';

  /** With `user`, it is only that member's. */
  let { breakdowns, user }: { breakdowns: Breakdown[]; user?: string } = $props();
  let by: Breakdown = $state(untrack(() => breakdowns[0] ?? 'user'));
  let span: Span = $state(lastDays(30));
  let charted: string | undefined = $state();
  const startOf = (day: string): string => `${day}T00:00:00Z`;
  const query: Query = $derived({ by, user, since: startOf(span.since), until: startOf(span.until) });
  const report = follow(async () => (isValid(span) ? limits.consumption(query) : undefined));
  const only: Consumer | undefined = $derived(report.value?.consumers.find(({ key }) => key === charted));

  function barsOf(figure: keyof Consumed): Bar[] {
    const days = report.value?.days ?? [];
    const values = Object.fromEntries((only?.days ?? days).map((used) => [used.day, used[figure]]));
    return days.map(({ day }) => ({ day, value: values[day] ?? 0 }));
  }
</script>

<div class="fields">
  {#if breakdowns.length > 1}
    <Field label="By">
      <select bind:value={by}>
        {#each breakdowns as value (value)}<option {value}>{formatName(value)}</option>{/each}
      </select>
    </Field>
  {/if}
  <SpanFields bind:span />
  <span><DownloadButton name="usage.csv" load={() => limits.exportConsumption(query)} /></span>
</div>
{#if !isValid(span)}
  <p class="card padded muted">Choose a span of 1 to {MAX_DAYS} days.</p>
{:else if report.value && !report.error}
  {@const total = only ?? report.value.total}
  <div class="card padded stack">
    {#if only}<p class="muted note">Only {only.name || 'what has none'}</p>{/if}
    <div class="columns">
      {#each FIGURES as { key, title } (key)}
        <DayChart label={title} summary="{formatNumber(total[key])} in all" bars={barsOf(key)} />
      {/each}
    </div>
  </div>
  <ConsumerTable heading={formatName(by)} consumers={report.value.consumers} bind:charted />
  {#if by === 'group'}<p class="muted small">A group counts those who are in it now, so groups may overlap.</p>{/if}
{:else}
  <div class="card"><Loading error={report.error} retry={() => report.reload()} /></div>
{/if}

<style>
  .fields {
    align-items: end;
  }

  .columns {
    gap: var(--space-4) var(--space-5);
  }
</style>
