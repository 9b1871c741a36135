<!-- @component What a template is called, and how it is listed. -->
<script lang="ts">
  import Field from '../../../ui/Field.svelte';
  import ListInput from '../../../ui/ListInput.svelte';
  import TextInput from '../../../ui/TextInput.svelte';
  import NameField from '../../sandbox/NameField.svelte';
  import type { RecipeDraft } from './draft';

  const MAX_ICON_BYTES = 32 * 1024;

  /** A draft that is being replaced keeps its number. */
  let { draft = $bindable(), isNew, replaces }: { draft: RecipeDraft; isNew: boolean; replaces: boolean } = $props();
  let isTooLarge: boolean = $state(false);

  function readIcon({ currentTarget: { files } }: { currentTarget: HTMLInputElement }): void {
    const file = files?.[0];
    isTooLarge = Boolean(file && file.size > MAX_ICON_BYTES);
    if (!file || isTooLarge) return;
    const reader = new FileReader();
    reader.onload = () => (draft.icon = String(reader.result));
    reader.readAsDataURL(file);
  }
</script>

<div class="columns">
  {#if isNew}<NameField required bind:value={draft.name} />{/if}
  <Field label="Version">
    <TextInput placeholder={isNew ? '1.0.0' : 'The next minor one'} disabled={replaces} bind:value={draft.version} />
  </Field>
  {#if !isNew}
    <Field label="Notes"><textarea rows="1" placeholder="What is new" bind:value={draft.notes}></textarea></Field>
  {/if}
</div>
<details>
  <summary class="muted">Title, description and icon</summary>
  <div class="stack">
    <div class="columns">
      <Field label="Title"><input placeholder={draft.name} bind:value={draft.title} /></Field>
      <Field label="Category" hint="In lower case, as are tags."><TextInput bind:value={draft.category} /></Field>
      <Field label="Description"><textarea rows="3" bind:value={draft.description}></textarea></Field>
      <Field label="Tags"><ListInput label="Tags" bind:value={draft.tags} /></Field>
      <Field label="Icon" hint="An emoji or a few letters."><TextInput bind:value={draft.icon} /></Field>
      <Field label="Or a picture" hint="PNG, JPEG, WebP or SVG, of up to 32 KiB.">
        <input type="file" accept="image/png,image/jpeg,image/webp,image/svg+xml" onchange={readIcon} />
        {#if isTooLarge}<span class="warning small" role="alert">That picture is too large, and is not used.</span>{/if}
      </Field>
    </div>
  </div>
</details>
