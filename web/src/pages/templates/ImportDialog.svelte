<!-- @component Reads a file first without storing it, so that its mistakes and what is ignored show before the import. -->
<script lang="ts">
  import { messageOf } from '../../api/http';
  import { templates } from '../../api/templates';
  import { router } from '../../state/router.svelte';
  import Alert from '../../ui/Alert.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import RecipeFacts from './recipe/RecipeFacts.svelte';

  let { onclose }: { onclose: () => void } = $props();
  let file: File | undefined = $state.raw();
  let typed: string = $state('');
  /** What was typed, once the field is left. */
  let name: string = $state('');

  async function importFile(): Promise<void> {
    if (!file) return;
    const { template } = await templates.import(file, { name: typed.trim() });
    if (!template) return;
    const isDraft = (await templates.versions(template.id)).items.length > 1;
    router.go(`templates/${template.id}${isDraft ? '?view=versions' : ''}`);
  }
</script>

<FormDialog title="Import a template" verb="Import" wide action={importFile} {onclose}>
  <div class="columns">
    <Field label="File" hint="A TOML file, or a devcontainer.json.">
      <input type="file" required onchange={({ currentTarget }) => (file = currentTarget.files?.[0])} />
    </Field>
    <Field label="Name" hint="If you edit a template of this name, it gets a draft.">
      <TextInput placeholder="The file’s own" bind:value={typed} onchange={() => (name = typed.trim())} />
    </Field>
  </div>
  {#if file}
    {#await templates.import(file, { name, dry_run: true })}
      <p class="row muted" role="status"><Spinner /> Reading</p>
    {:then { recipe, ignored }}
      {#if ignored.length}<Alert tone="warning">Ignored: {ignored.join(', ')}.</Alert>{/if}
      <h2>{recipe.name}</h2>
      <RecipeFacts {recipe} />
    {:catch error}
      <Alert><CodeSpans text={messageOf(error)} /></Alert>
    {/await}
  {/if}
</FormDialog>
