<script lang="ts">
  import { monitoring, type RaisedAlert } from '../../api/monitoring';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Time from '../../ui/Time.svelte';
  import { SEVERITIES } from './SeverityField.svelte';

  let { resolved }: { resolved: boolean } = $props();
  const list = followPages((page) => monitoring.alerts({ ...page, resolved }), ['alert.']);
</script>

<ListTable {list}>
  {#snippet headings()}<th>Alert</th>{/snippet}
  {#snippet cells(alert: RaisedAlert)}
    <td class="main note">
      <strong>{alert.title}</strong>
      <Badge {...SEVERITIES[alert.severity]} />
      <p class="prose">{alert.text}</p>
      <p class="muted small">
        Raised {alert.rule_id ? 'by a rule' : 'by hand'}
        <Time at={alert.created_at} />
        {#if alert.acknowledged_by}· acknowledged by {alert.acknowledged_by}{/if}
        {#if alert.resolved_at}· resolved by {alert.resolved_by ?? 'its rule'} <Time at={alert.resolved_at} />{/if}
      </p>
    </td>
  {/snippet}
  {#snippet actions({ id, title, state }: RaisedAlert)}
    {#if state !== 'resolved' && account.can('alert.manage')}
      <div class="row">
        {#if state === 'open'}
          <ActionButton small label="Acknowledge {title}" action={() => monitoring.acknowledge(id)}>
            Acknowledge
          </ActionButton>
        {/if}
        <ActionButton small label="Resolve {title}" action={() => monitoring.resolve(id)}>Resolve</ActionButton>
      </div>
    {/if}
  {/snippet}
  {#snippet empty()}
    {#if resolved}
      <Empty icon="list" title="No resolved alerts" text="One stays here for 90 days." />
    {:else}
      <Empty
        icon="check"
        title="No open alerts"
        text="A rule raises one when its measure passes a threshold. See Rules."
      />
    {/if}
  {/snippet}
</ListTable>

<style>
  @media (max-width: 640px) {
    div {
      flex-direction: column;
      align-items: stretch;
      padding-block: var(--space-2);
    }
  }
</style>
