<!-- @component The limits in force for a user, a group or the organization. Each shared pool has a card of its own. -->
<script lang="ts">
  import { limits, type Gauge, type Holder } from '../../api/limits';
  import { follow } from '../../state/loaded.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Gauges from './Gauges.svelte';
  import { loadKinds } from './kinds';
  import { QUOTA_TOPICS } from './topics';

  /** `onlyUsage` leaves out the limits that nothing counts against. */
  let { holder, onlyUsage = false }: { holder: Holder; onlyUsage?: boolean } = $props();
  const quota = follow(() => limits.quota(holder), QUOTA_TOPICS);
  const kinds = loadKinds();
  const gauges: Gauge[] = $derived(
    quota.value?.gauges.filter(({ used }) => !onlyUsage || typeof used === 'number') ?? [],
  );
  const titleOf = ({ is_pool, holder }: Gauge): string => (is_pool ? `Shared by all in ${holder.name}` : '');
  const titles: string[] = $derived([...new Set(gauges.map(titleOf))].sort());
</script>

{#if quota.value && kinds.value}
  {#each titles as title (title)}
    <div class="card padded stack">
      {#if title}<p class="muted note">{title}</p>{/if}
      <Gauges gauges={gauges.filter((gauge) => titleOf(gauge) === title)} kinds={kinds.value} />
    </div>
  {/each}
{:else}
  <div class="card">
    <Loading error={quota.error ?? kinds.error} retry={() => [quota, kinds].forEach((part) => part.reload())} />
  </div>
{/if}
