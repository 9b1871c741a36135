<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Node, Traits } from '../../api/types';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Field from '../../ui/Field.svelte';
  import { BYTES, CORES, COUNT, type Units } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListInput from '../../ui/ListInput.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import { pairsOf, recordOf, type Pair } from '../sandbox/draft';
  import PairsField from '../sandbox/PairsField.svelte';

  type Capacity = Record<'cpu' | 'memory' | 'sandboxes', number | undefined>;

  let { node, onclose }: { node: Node; onclose: () => void } = $props();
  const { name: firstName, traits: first } = untrack(() => node);
  const limitOf = (key: keyof Capacity): number | undefined =>
    first.capacity[key] === null ? undefined : Number(first.capacity[key]);
  let name: string = $state(firstName);
  let traits: Traits = $state({ ...first });
  let labels: Pair[] = $state(pairsOf(first.labels));
  let capacity: Capacity = $state({ cpu: limitOf('cpu'), memory: limitOf('memory'), sandboxes: limitOf('sandboxes') });

  async function save(): Promise<void> {
    const { cpu = null, memory = null, sandboxes = null } = capacity;
    await api.updateNode(node.id, {
      name: name === firstName ? undefined : name.trim(),
      traits: { ...traits, labels: recordOf(labels), capacity: { cpu, memory, sandboxes } },
    });
  }
</script>

{#snippet limit(label: string, key: keyof Capacity, units: Units)}
  <Field {label}>
    <AmountInput {label} {units} fallback={units.at(-1)?.factor} placeholder="No limit" bind:value={capacity[key]} />
  </Field>
{/snippet}

<FormDialog title="Edit {firstName}" verb="Save" wide action={save} {onclose}>
  <div class="fields">
    <Field label="Name"><TextInput required bind:value={name} /></Field>
    <Field label="Tier">
      <select bind:value={traits.tier}><option value="fog">Fog</option><option value="cloud">Cloud</option></select>
    </Field>
    <Field label="Trust">
      <select bind:value={traits.trust}>
        <option value="low">Low</option><option value="standard">Standard</option><option value="high">High</option>
      </select>
    </Field>
    <Field label="Region"><TextInput bind:value={traits.region} /></Field>
    <Field label="Zone"><TextInput bind:value={traits.zone} /></Field>
    <Field label="Cluster"><TextInput bind:value={traits.cluster} /></Field>
    {@render limit('CPU capacity', 'cpu', CORES)}
    {@render limit('Memory capacity', 'memory', BYTES)}
    {@render limit('Most sandboxes', 'sandboxes', COUNT)}
  </div>
  <div class="columns">
    <Field label="Taints" hint="It takes only sandboxes that tolerate all of these.">
      <ListInput label="Taints" bind:value={traits.taints} />
    </Field>
    <Field label="Weight" hint="Its share under the policy “Weighted”.">
      <input type="number" min="1" required bind:value={traits.weight} />
    </Field>
  </div>
  <PairsField label="Labels" noun="label" bind:pairs={labels} />
</FormDialog>
