<script lang="ts">
  import { untrack } from 'svelte';
  import { limits, type Extent, type LimitPolicy, type LimitRules } from '../../api/limits';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListInput from '../../ui/ListInput.svelte';
  import ColleaguesField from '../admin/ColleaguesField.svelte';
  import TemplatesField from '../templates/TemplatesField.svelte';
  import { loadKinds } from './kinds';
  import LimitFields, { FOR_MACHINES, FOR_MEMBERS } from './LimitFields.svelte';

  interface Props {
    policy?: LimitPolicy;
    nameOf: (id: string) => string;
    onclose: () => void;
  }

  let { policy, nameOf, onclose }: Props = $props();
  const {
    name = '',
    priority = 0,
    groups = [],
    labels = [],
    templates = [],
    limits: set = {},
  } = untrack(() => ({ ...policy }));
  const rules: LimitRules = $state({ name, priority, groups, labels, templates, limits: set });
  const kinds = loadKinds();
  const extents: Extent[] = $derived(rules.labels.length || rules.templates.length ? FOR_MACHINES : FOR_MEMBERS);

  async function save(): Promise<void> {
    // A label or a template takes some limits out of the form, and so out of the policy.
    const hidden = kinds.value?.filter(({ extent }) => !extents.includes(extent)).map(({ name }) => [name, undefined]);
    const body = { ...rules, limits: { ...rules.limits, ...Object.fromEntries(hidden ?? []) } };
    await (policy ? limits.updatePolicy(policy.id, body) : limits.createPolicy(body));
  }
</script>

<FormDialog title={policy ? `Edit ${policy.name}` : 'New policy'} verb="Save" wide action={save} {onclose}>
  <div class="columns">
    <Field label="Name"><input required bind:value={rules.name} /></Field>
    <Field label="Priority" hint="Of the policies that set a limit, the highest decides.">
      <input type="number" required bind:value={rules.priority} />
    </Field>
    <ColleaguesField label="Applies to" none="Everyone" onlyGroups {nameOf} bind:ids={rules.groups} />
    <Field label="On machines with a label" hint="Like env=ci. Its totals then count only those machines.">
      <ListInput label="On machines with a label" bind:value={rules.labels} />
    </Field>
    <TemplatesField bind:ids={rules.templates} />
  </div>
  <LimitFields {extents} bind:value={rules.limits} />
</FormDialog>
