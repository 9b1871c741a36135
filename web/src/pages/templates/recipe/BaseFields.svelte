<!-- @component What a recipe builds on. -->
<script lang="ts">
  import type { Template } from '../../../api/templates';
  import { followSnapshots, followTemplates } from '../../../state/lists';
  import { system } from '../../../state/system.svelte';
  import Field from '../../../ui/Field.svelte';
  import ListInput from '../../../ui/ListInput.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import TemplateSelect from '../TemplateSelect.svelte';
  import type { RecipeDraft } from './draft';

  /** `id` is the template's own. */
  let { draft = $bindable(), id }: { draft: RecipeDraft; id?: string } = $props();
  const [own, entries] = [followTemplates(), followTemplates(() => ({ kind: 'catalog' }))];
  const snapshots = followSnapshots();
  const parents: Template[] = $derived([
    ...(own.value ?? []).filter((other) => other.id !== id),
    ...(entries.value ?? []).filter((entry) => entry.id === draft.parent),
  ]);
</script>

<div class="columns">
  <Field label="Parent" hint="What is left empty here comes from it.">
    <TemplateSelect offered={parents} none="None" bind:value={draft.parent} />
  </Field>
  {#if snapshots.items?.length || draft.snapshot}
    <Field label="Start from">
      <select bind:value={draft.snapshot}>
        <option value="">An image</option>
        {#if draft.snapshot && !snapshots.find(draft.snapshot)}<option value={draft.snapshot}>Its snapshot</option>{/if}
        {#each snapshots.rows ?? [] as { id, name } (id)}<option value={id}>{name}</option>{/each}
      </select>
    </Field>
  {/if}
  {#if !draft.snapshot}
    <Field label="Image">
      <TextInput
        placeholder={draft.parent ? 'The parent’s' : system.current?.default_image}
        suggestions={system.current?.short_images}
        bind:value={draft.image}
      />
    </Field>
  {/if}
</div>
<Field
  label="Packages"
  hint="For the image’s package manager. apt:NAME, apk:NAME, dnf:NAME and pacman:NAME are for one alone."
>
  <ListInput label="Packages" bind:value={draft.packages} />
</Field>
