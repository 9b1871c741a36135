<script lang="ts">
  import { limits, type LimitPolicy } from '../../api/limits';
  import { account } from '../../state/account.svelte';
  import { followGroupNames, followTemplateNames } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import { linesOf, loadKinds } from './kinds';
  import LimitPolicyDialog from './LimitPolicyDialog.svelte';

  const policies = followPages(limits.policies, ['limit_policy.']);
  const nameOf = followGroupNames();
  const templateNameOf = followTemplateNames();
  const kinds = loadKinds();
  let opened: { policy?: LimitPolicy } | undefined = $state.raw();

  function summaryOf({ groups, labels, templates, limits }: LimitPolicy): string {
    const machines = [...labels, ...templates.map(templateNameOf)];
    return formatParts([
      `For ${groups.map(nameOf).join(', ') || 'everyone'}`,
      machines.length && `on ${machines.join(' or ')}`,
      ...linesOf(limits, kinds.value).map((line) => line.join(': ')),
    ]);
  }
</script>

<Part title="Limit policies" text="Limits by group, label or template. For each limit, the highest priority decides.">
  {#snippet actions()}
    {#if account.can('quota.manage')}<Button icon="plus" onclick={() => (opened = {})}>New policy</Button>{/if}
  {/snippet}
  <ListTable list={policies}>
    {#snippet headings()}<th>Policy</th><th class="wide-only">Priority</th>{/snippet}
    {#snippet cells(policy: LimitPolicy)}
      <td class="main note">
        <strong>{policy.name}</strong>
        <p class="muted small">{summaryOf(policy)}</p>
      </td>
      <td class="muted wide-only">{policy.priority}</td>
    {/snippet}
    {#snippet actions(policy: LimitPolicy)}
      {#if account.can('quota.manage')}
        <Button small label="Edit {policy.name}" onclick={() => (opened = { policy })}>Edit</Button>
        <DeleteButton name={policy.name} text="Its limits end at once." action={() => limits.deletePolicy(policy.id)} />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty icon="sliders" title="No policies yet" text="One could give machines labelled `env=ci` a short life." />
    {/snippet}
  </ListTable>
</Part>

{#if opened}<LimitPolicyDialog {...opened} {nameOf} onclose={() => (opened = undefined)} />{/if}
