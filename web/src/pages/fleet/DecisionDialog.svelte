<!-- @component Which node placement chose, and what ranked or ruled out each one. -->
<script lang="ts">
  import type { Decision } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Loading from '../../ui/Loading.svelte';
  import { POLICIES } from './policies';

  let { title, load, onclose }: { title: string; load: () => Promise<Decision>; onclose: () => void } = $props();
  const decision = follow(() => load(), ['node.']);
</script>

<Dialog {title} {onclose}>
  {#if decision.value && !decision.error}
    {@const { node_id: chosen, policy, nodes } = decision.value}
    {#if chosen}
      <p class="muted">Ranked by the policy “{POLICIES[policy]}”, the best first.</p>
    {:else}
      <Alert tone="warning">No node can take it. Ask for less, or change what rules one out.</Alert>
    {/if}
    {#each nodes as { node_id, name, is_eligible, reasons } (node_id)}
      <div class="note" role="group" aria-label={name}>
        <strong>{name}</strong>
        {#if node_id === chosen}<Badge tone="good" text="Chosen" />{:else if !is_eligible}<Badge
            tone="danger"
            text="Ruled out"
          />{/if}
        <p class="muted">{reasons.join(' · ')}</p>
      </div>
    {/each}
  {:else}
    <Loading error={decision.error} retry={() => decision.reload()} />
  {/if}
</Dialog>
