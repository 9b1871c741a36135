<script lang="ts">
  import { untrack } from 'svelte';
  import { catalog, type Template } from '../../../api/templates';
  import { followGroupNames } from '../../../state/lists';
  import { router } from '../../../state/router.svelte';
  import Field from '../../../ui/Field.svelte';
  import FormDialog from '../../../ui/FormDialog.svelte';
  import ColleaguesField from '../../admin/ColleaguesField.svelte';
  import NameField from '../../sandbox/NameField.svelte';
  import ParameterFields, { givenIn, type Values } from '../ParameterFields.svelte';

  let { template, onclose }: { template: Template; onclose: () => void } = $props();
  // Only an entry of the catalog leaves its name free.
  let name: string = $state(untrack(() => (template.kind === 'catalog' ? template.name : `${template.name}-app`)));
  let title: string = $state('');
  let values: Values = $state({});
  let groups: string[] = $state([]);
  const nameOf = followGroupNames();

  async function install(): Promise<void> {
    const settings = givenIn(values, template.parameters);
    const { id } = await catalog.install(template.id, { name, title: title.trim() || undefined, settings, groups });
    router.go(`templates/${id}`);
  }
</script>

<FormDialog title="Install {template.title}" verb="Install" action={install} {onclose}>
  <NameField required bind:value={name} />
  <Field label="Title"><input placeholder={template.title} bind:value={title} /></Field>
  <ColleaguesField label="Who may launch it" none="Everyone" onlyGroups {nameOf} bind:ids={groups} />
  {#if template.parameters.length}
    <p class="muted">These settings are the defaults that users are offered.</p>
    <ParameterFields parameters={template.parameters} optional bind:values />
  {/if}
</FormDialog>
