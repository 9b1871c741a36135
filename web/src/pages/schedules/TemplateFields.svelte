<!-- @component A template that the user may start, and the values of its parameters. -->
<script lang="ts">
  import type { Parameter, ParameterValue } from '../../api/templates';
  import { followTemplates } from '../../state/lists';
  import Field from '../../ui/Field.svelte';
  import ParameterFields, { givenIn, type Values } from '../templates/ParameterFields.svelte';
  import TemplateSelect from '../templates/TemplateSelect.svelte';

  interface Props {
    template: string;
    parameters: Record<string, ParameterValue>;
    /** What choosing none means. */
    none: string;
  }

  let { template = $bindable(), parameters = $bindable(), none }: Props = $props();
  const offered = followTemplates(() => ({ can_start: true }));
  const asked: Parameter[] | undefined = $derived(offered.value?.find(({ id }) => id === template)?.parameters);
  let values: Values = $state({ ...parameters });

  $effect(() => {
    if (asked) parameters = givenIn(values, asked);
  });
</script>

<Field label="Template">
  <TemplateSelect offered={offered.value} {none} bind:value={() => template, (id) => ([template, values] = [id, {}])} />
</Field>
{#if asked?.length}<div class="columns"><ParameterFields parameters={asked} bind:values /></div>{/if}
