<!-- @component A recipe's resources, network and times, and the policy that resizes its sandboxes. -->
<script lang="ts">
  import type { Autosize } from '../../../api/templates';
  import AmountInput from '../../../ui/AmountInput.svelte';
  import Field from '../../../ui/Field.svelte';
  import { MINUTE } from '../../../ui/format';
  import ListInput from '../../../ui/ListInput.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import type { Amount, RecipeDraft } from './draft';
  import { AUTOSIZE, SIZES } from './facts';

  let { draft = $bindable() }: { draft: RecipeDraft } = $props();
  const placeholder: string = $derived(draft.parent ? 'The parent’s' : 'Default');
</script>

<details>
  <summary class="muted">Size, network and lifetime</summary>
  <div class="stack">
    <div class="columns">
      {#each Object.entries(SIZES) as [key, [label, units]] (key)}
        <Field {label}>
          <AmountInput {label} {units} {placeholder} fallback={MINUTE} bind:value={draft[key as Amount]} />
        </Field>
      {/each}
      <Field label="GPUs" hint="How many, or their names."><TextInput {placeholder} bind:value={draft.gpus} /></Field>
      <Field label="Network">
        <select bind:value={draft.network}>
          <option value="">{placeholder}</option>
          <option value="internet">Internet</option>
          <option value="none">None</option>
          <option value="list">Allow-list</option>
        </select>
      </Field>
      {#if draft.network === 'list'}
        <Field label="Allowed names and ranges">
          <ListInput label="Allowed names and ranges" bind:value={draft.allowed} />
        </Field>
      {/if}
    </div>
  </div>
</details>
<details>
  <summary class="muted">Grow and shrink with use</summary>
  <div class="stack">
    <p class="muted">
      CPU or memory with a largest size doubles while it is busy and halves again, within the owner’s limits.
    </p>
    <div class="columns">
      {#each Object.entries(AUTOSIZE) as [key, [label, units, fallback]] (key)}
        <Field {label}>
          <AmountInput {label} {units} {fallback} bind:value={draft.autosize[key as keyof Autosize]} />
        </Field>
      {/each}
    </div>
  </div>
</details>
