<!-- @component Some days in UTC, as `YYYY-MM-DD`. Both ends count. -->
<script lang="ts" module>
  import { DAY } from '../../ui/format';

  export interface Span {
    since: string;
    until: string;
  }

  const dayAgo = (days: number): string => new Date(Date.now() - days * DAY * 1000).toISOString().slice(0, 10);

  export const MAX_DAYS = 366;

  /** While a date is being typed, it is not. */
  export function isValid({ since, until }: Span): boolean {
    const days = (Date.parse(until) - Date.parse(since)) / (DAY * 1000) + 1;
    return days >= 1 && days <= MAX_DAYS;
  }

  export const lastDays = (count: number): Span => ({ since: dayAgo(count - 1), until: dayAgo(0) });
</script>

<script lang="ts">
  import Field from '../../ui/Field.svelte';

  const COUNTS = [7, 30, 90, 365];

  let { span = $bindable() }: { span: Span } = $props();
  const count: number = $derived(COUNTS.find((days) => JSON.stringify(lastDays(days)) === JSON.stringify(span)) ?? 0);
</script>

<Field label="Span">
  <select bind:value={() => count, (days) => (span = lastDays(days))}>
    {#each COUNTS as days (days)}<option value={days}>Last {days} days</option>{/each}
    <option value={0} disabled>Other</option>
  </select>
</Field>
<Field label="From"><input type="date" max={span.until} bind:value={span.since} /></Field>
<Field label="To"><input type="date" min={span.since} bind:value={span.until} /></Field>
