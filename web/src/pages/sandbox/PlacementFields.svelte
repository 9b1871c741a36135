<!-- @component Wishes for a new sandbox's node, and a dry run of them. With a single node there is nothing to wish. -->
<script lang="ts">
  import { api } from '../../api';
  import type { CreateMachine, Node } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followNodes } from '../../state/lists';
  import Button from '../../ui/Button.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import ListInput from '../../ui/ListInput.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import { POLICIES } from '../fleet/policies';
  import DecisionDialog from '../fleet/DecisionDialog.svelte';
  import type { Wish } from './draft';
  import PairsField from './PairsField.svelte';

  let { wish = $bindable(), request }: { wish: Wish; request: CreateMachine } = $props();
  const list = followNodes();
  const nodes: Node[] = $derived(list.value?.items ?? []);
  let isTrying: boolean = $state(false);
</script>

{#if nodes.length > 1 || !account.can('node.read')}
  <details>
    <summary class="muted">Placement</summary>
    <div class="stack">
      <div class="columns">
        <Field label="Node">
          <TextInput placeholder="Any" suggestions={nodes.map(({ name }) => name)} bind:value={wish.node} />
        </Field>
        <Field label="Policy">
          <select bind:value={wish.policy}>
            <option value="">The server’s</option>
            {#each Object.entries(POLICIES) as [policy, text] (policy)}<option value={policy}>{text}</option>{/each}
          </select>
        </Field>
      </div>
      <Field label="Region">
        <TextInput
          placeholder="Any"
          suggestions={nodes.flatMap(({ traits }) => traits.region || [])}
          bind:value={wish.region}
        />
      </Field>
      <Check
        label="Must stay in the region"
        hint="Otherwise the region is only preferred."
        disabled={!wish.region.trim()}
        bind:checked={wish.must_stay_in_region}
      />
      <PairsField label="Labels that the node must have" noun="node label" bind:pairs={wish.labels} />
      <Field label="Tolerations" hint="A node with taints takes only sandboxes that tolerate them all.">
        <ListInput label="Tolerations" bind:value={wish.tolerations} />
      </Field>
      <Button onclick={() => (isTrying = true)}>Where would it run?</Button>
    </div>
  </details>
{/if}

{#if isTrying}
  <DecisionDialog
    title="Where would it run?"
    load={() => api.tryPlacement(request)}
    onclose={() => (isTrying = false)}
  />
{/if}
