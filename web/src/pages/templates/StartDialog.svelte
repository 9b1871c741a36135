<script lang="ts">
  import type { Parameter, Template } from '../../api/templates';
  import { createSandbox, openSandbox } from '../../state/machines';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ProfileField from '../sandbox/ProfileField.svelte';
  import { referenceTo } from './actions.svelte';
  import ParameterFields, { givenIn, type Values } from './ParameterFields.svelte';

  interface Props {
    template: Template;
    version?: string;
    parameters: Parameter[];
    onclose: () => void;
  }

  let { template, version, parameters, onclose }: Props = $props();
  let values: Values = $state({});
  let profile: string = $state('');

  async function start(): Promise<void> {
    const machine = await createSandbox({
      template: referenceTo(template, version),
      parameters: givenIn(values, parameters),
      profile: profile || undefined,
    });
    // While it is open, the terminal cannot take the focus.
    onclose();
    openSandbox(Promise.resolve(machine));
  }
</script>

<FormDialog title="Start {template.title} {version ?? ''}" verb="Start" action={start} {onclose}>
  <ParameterFields {parameters} bind:values />
  <ProfileField bind:value={profile} />
</FormDialog>
