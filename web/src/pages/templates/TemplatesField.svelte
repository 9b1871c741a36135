<!-- @component The templates whose sandboxes a policy binds, by id. -->
<script lang="ts">
  import { followTemplates } from '../../state/lists';
  import ChosenField from '../../ui/ChosenField.svelte';
  import TemplateSelect from './TemplateSelect.svelte';

  let { ids = $bindable() }: { ids: string[] } = $props();
  let chosen: string = $state('');
  const all = followTemplates();
  const nameOf = (id: string): string => all.value?.find((template) => template.id === id)?.name ?? id;

  $effect(() => {
    if (chosen) [ids, chosen] = [[...ids, chosen], ''];
  });
</script>

<ChosenField label="Or made from a template" {nameOf} bind:ids>
  <TemplateSelect
    offered={all.value?.filter(({ id }) => !ids.includes(id))}
    none="Add a template"
    bind:value={chosen}
  />
</ChosenField>
