<script lang="ts">
  import type { Gauge, LimitKind } from '../../api/limits';
  import Badge from '../../ui/Badge.svelte';
  import Meter from '../../ui/Meter.svelte';
  import { formatLimit, loadKinds, sourceOf } from './kinds';

  let { gauge }: { gauge: Gauge } = $props();
  const kinds = loadKinds();
  const kind: LimitKind | undefined = $derived(kinds.value?.find(({ name }) => name === gauge.limit));
</script>

{#if kind}
  <Meter
    label={kind.title}
    used={gauge.used ?? 0}
    most={gauge.most}
    tone={({ ok: 'accent', warning: 'warning', exceeded: 'danger' } as const)[gauge.status]}
    format={(amount) => formatLimit(amount, kind)}
  >
    {sourceOf(gauge)}
    {#if gauge.status === 'exceeded'}
      <Badge tone="danger" text="Over the limit" />
    {:else if gauge.status === 'warning'}
      <Badge tone="warning" text={gauge.used === gauge.most ? 'At the limit' : 'Near the limit'} />
    {/if}
  </Meter>
{/if}
