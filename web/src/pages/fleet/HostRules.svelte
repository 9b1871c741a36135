<!-- @component Who may work on hosts: the rules that name one host, or else all. -->
<script lang="ts">
  import { api } from '../../api';
  import type { HostAccess, Machine } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import { machines } from '../../state/machines';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import Time from '../../ui/Time.svelte';
  import HostRuleDialog from './HostRuleDialog.svelte';

  let { host }: { host?: Machine } = $props();
  const rules = followPages((page) => api.hostRules(host?.id, page), ['host_access.', 'machine.deleted']);
  let isAdding: boolean = $state(false);

  function hostsOf({ label, machine_id }: HostAccess): string {
    return label ? `hosts with ${label}` : (machines.find(machine_id ?? undefined)?.name ?? 'one host');
  }
</script>

<Part title="Access rules" text="A host’s owner has the last word on Unix users.">
  {#snippet actions()}<Button icon="plus" onclick={() => (isAdding = true)}>Add rule</Button>{/snippet}
  <ListTable list={rules}>
    {#snippet headings()}<th>Rule</th>{/snippet}
    {#snippet cells(rule: HostAccess)}
      <td class="main note">
        <strong>{rule.to.email ?? rule.to.name}</strong>
        {#if rule.to.is_group}<Badge text="Group" />{/if}
        <p class="muted small">
          On {hostsOf(rule)}, as {rule.user ?? 'the default user'}
          {#if rule.expires_at}· {Date.parse(rule.expires_at) < Date.now() ? 'ended' : 'ends'}
            <Time at={rule.expires_at} />{/if}
        </p>
      </td>
    {/snippet}
    {#snippet actions({ id, to }: HostAccess)}
      <DeleteButton
        name="the rule for {to.email ?? to.name}"
        text="The access that it gives ends at once."
        action={() => api.deleteHostRule(id)}
      />
    {/snippet}
    {#snippet empty()}
      <p class="muted padded">
        None. A rule lets a user or group work on {host ? 'this host' : 'all hosts with a label'}.
      </p>
    {/snippet}
  </ListTable>
</Part>

{#if isAdding}<HostRuleDialog {host} onclose={() => (isAdding = false)} />{/if}
