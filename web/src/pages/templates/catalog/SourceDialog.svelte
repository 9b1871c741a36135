<script lang="ts">
  import { catalog, type CatalogKind } from '../../../api/templates';
  import Field from '../../../ui/Field.svelte';
  import FormDialog from '../../../ui/FormDialog.svelte';
  import TextInput from '../../../ui/TextInput.svelte';

  const HINTS: Record<CatalogKind, string> = {
    git: 'Each .toml file in the folder, and below it, is an entry.',
    index:
      'JSON such as {"templates": ["python.toml"], "plugins": ["audit.plugin.toml"]}, whose addresses may be relative.',
  };

  let { onclose }: { onclose: () => void } = $props();
  let name: string = $state('');
  let kind: CatalogKind = $state('git');
  let url: string = $state('');
  let branch: string = $state('');
  let folder: string = $state('');

  async function add(): Promise<void> {
    const place = kind === 'git' && { branch: branch.trim() || undefined, folder: folder.trim() || undefined };
    await catalog.addSource({ name: name.trim(), kind, url, ...place });
  }
</script>

<FormDialog title="Add a source" verb="Add and sync" action={add} {onclose}>
  <div class="columns">
    <Field label="Name"><TextInput required bind:value={name} /></Field>
    <Field label="Kind">
      <select bind:value={kind}>
        <option value="git">Git repository</option>
        <option value="index">HTTP index</option>
      </select>
    </Field>
  </div>
  <Field label="Address" hint={HINTS[kind]}>
    <TextInput type="url" required placeholder="https://" bind:value={url} />
  </Field>
  {#if kind === 'git'}
    <div class="columns">
      <Field label="Branch"><TextInput placeholder="The default" bind:value={branch} /></Field>
      <Field label="Folder"><TextInput placeholder="The whole repository" bind:value={folder} /></Field>
    </div>
  {/if}
</FormDialog>
