<script lang="ts">
  import { untrack } from 'svelte';
  import { plugins, type Plugin } from '../../api/plugins';
  import Check from '../../ui/Check.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ParameterFields, { givenIn, type Values } from '../templates/ParameterFields.svelte';

  let { plugin, onclose }: { plugin: Plugin; onclose: () => void } = $props();
  const parameters = $derived(plugin.manifest.settings ?? []);
  let values: Values = $state(untrack(() => ({ ...plugin.settings })));
  let is_required: boolean = $state(untrack(() => plugin.is_required));

  async function save(): Promise<void> {
    await plugins.update(plugin.id, { settings: givenIn(values, parameters), is_required });
  }
</script>

<FormDialog title="Settings of {plugin.manifest.name}" verb="Save" action={save} {onclose}>
  <ParameterFields {parameters} bind:values />
  <Check
    label="Required"
    hint="If it fails on a request for a sandbox, the request is refused. Otherwise that goes on without it."
    bind:checked={is_required}
  />
</FormDialog>
