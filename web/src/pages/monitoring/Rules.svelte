<script lang="ts">
  import { monitoring, type AlertRule, type Measure } from '../../api/monitoring';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatAmount, formatNumber, SECONDS } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import Time from '../../ui/Time.svelte';
  import RuleDialog from './RuleDialog.svelte';
  import { SEVERITIES } from './SeverityField.svelte';

  const TOPICS = ['alert.', 'alert_rule.'];

  const list = followPages(monitoring.rules, TOPICS);
  const measures = followPages(monitoring.measures, TOPICS);
  const mayManage: boolean = $derived(account.can('alert.manage'));
  let form: { rule?: AlertRule } | undefined = $state.raw();

  function conditionOf({ above, below, for_seconds }: AlertRule): string {
    const threshold = typeof above === 'number' ? `above ${above}` : `below ${below}`;
    return for_seconds ? `${threshold} for ${formatAmount(for_seconds, SECONDS)}` : threshold;
  }

  function add(): void {
    form = {};
    measures.reload();
  }
</script>

<Part title="Rules" text="Each raises one alert, and resolves it when its measure is back.">
  {#snippet actions()}{#if mayManage}<Button look="primary" icon="plus" onclick={add}>New rule</Button>{/if}{/snippet}
  <ListTable {list}>
    {#snippet headings()}<th>Rule</th><th>Now</th>{/snippet}
    {#snippet cells(rule: AlertRule)}
      {@const measure: Measure | undefined = measures.rows?.find(({ name }) => name === rule.measure)}
      <td class="main note">
        <strong>{rule.name}</strong>
        <Badge {...SEVERITIES[rule.severity ?? 'warning']} />
        <p class="muted small"><code>{rule.measure}</code> {conditionOf(rule)}</p>
        {#if rule.crossed_at}<p class="warning small">Passed its threshold <Time at={rule.crossed_at} /></p>{/if}
      </td>
      <td>{measure && formatNumber(measure.value)}</td>
    {/snippet}
    {#snippet actions(rule: AlertRule)}
      {#if mayManage}
        <Button look="quiet" icon="pen" label="Edit {rule.name}" onclick={() => (form = { rule })} />
        <DeleteButton
          name={rule.name}
          text="Its open alert is resolved."
          action={() => monitoring.deleteRule(rule.id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty icon="chart" title="No rules yet" text="A good first one: `disk_free_percent` below 10." />
    {/snippet}
  </ListTable>
</Part>

{#if form}<RuleDialog rule={form.rule} {measures} onclose={() => (form = undefined)} />{/if}
