<!-- @component An application's settings are its parameters' defaults, so a change is a new version. -->
<script lang="ts">
  import { templates, type Template } from '../../../api/templates';
  import FormDialog from '../../../ui/FormDialog.svelte';
  import ParameterFields, { givenIn, type Values } from '../ParameterFields.svelte';

  let { template, onclose }: { template: Template; onclose: () => void } = $props();
  let values: Values = $state({});

  async function save(): Promise<void> {
    const { id, name } = template;
    const given = givenIn(values, template.parameters);
    const changed = template.parameters.filter(({ name }) => name in given);
    if (!changed.length) return;
    const { recipe } = await templates.version(id);
    const parameters = [
      ...(recipe.parameters ?? []).filter(({ name }) => !(name in given)),
      ...changed.map((parameter) => ({ ...parameter, default: given[parameter.name] })),
    ];
    const notes = `New settings for ${Object.keys(given).join(', ')}.`;
    const { version } = await templates.addVersion(id, { ...recipe, name, version: null, notes, parameters });
    await templates.setStatus(id, version, 'stable');
  }
</script>

<FormDialog title="Settings of {template.title}" verb="Save" action={save} {onclose}>
  <p class="muted">The defaults that users are offered. Saving publishes a new version, which can be rolled back.</p>
  <ParameterFields parameters={template.parameters} optional bind:values />
</FormDialog>
