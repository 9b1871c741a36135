<!-- @component The one form for a set of limits, made from the server's list of them. -->
<script lang="ts" module>
  import type { Extent } from '../../api/limits';

  const HEADINGS: Record<Extent, string> = {
    sandbox: 'Each sandbox',
    machines: 'All machines together',
    total: 'Storage and requests',
    organization: 'The organization as a whole',
  };

  export const FOR_MACHINES: Extent[] = ['sandbox', 'machines'];
  export const FOR_MEMBERS: Extent[] = [...FOR_MACHINES, 'total'];
  export const FOR_ORGANIZATIONS: Extent[] = [...FOR_MEMBERS, 'organization'];
</script>

<script lang="ts">
  import type { Limits } from '../../api/limits';
  import Loading from '../../ui/Loading.svelte';
  import { loadKinds } from './kinds';
  import LimitRow from './LimitRow.svelte';

  let { value = $bindable(), extents }: { value: Limits; extents: Extent[] } = $props();
  const kinds = loadKinds();
</script>

<p class="muted small">
  “Not set” leaves a limit to other places. “At most” 0 allows none. “Unlimited” lifts the platform’s default, but not a
  tighter limit that is set elsewhere.
</p>
{#if kinds.value}
  {#each extents as extent (extent)}
    <fieldset>
      <legend class="muted small">{HEADINGS[extent]}</legend>
      {#each kinds.value.filter((kind) => kind.extent === extent) as kind (kind.name)}
        <LimitRow {kind} value={value[kind.name]} onchange={(next) => (value = { ...value, [kind.name]: next })} />
      {/each}
    </fieldset>
  {/each}
{:else}
  <Loading error={kinds.error} retry={() => kinds.reload()} />
{/if}

<style>
  legend {
    padding: 0 0 2px;
  }
</style>
