<script lang="ts">
  import { billing, type LicenceUse } from '../../api/billing';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import DayChart from '../../ui/DayChart.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import type { Tone } from '../../ui/Dot.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatNumber } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Meter from '../../ui/Meter.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import { CAPS } from './caps';
  import KeyDialog from './KeyDialog.svelte';
  import LicenceFacts from './LicenceFacts.svelte';

  const report = follow(billing.licence, ['licence.', 'user.', 'member.', 'machine.', 'node.']);
  const verb: string = $derived(report.value?.licence ? 'Renew' : 'Activate');
  let isEntering: boolean = $state(false);

  function toneOf(key: keyof LicenceUse): Tone {
    const warns = (percent: number): boolean =>
      report.value?.warnings.some(({ code }) => code === `${key}_${percent}`) ?? false;
    return warns(90) ? 'danger' : warns(80) ? 'warning' : 'accent';
  }
</script>

<Page title="Licence" text="A key from whoever gave you this Berth. It can cap users, machines and nodes.">
  {#snippet actions()}
    {#if account.can('licence.manage')}
      {#if report.value?.licence}
        <DeleteButton
          verb="Remove"
          name="the licence"
          text="Its caps and features no longer apply. You need its key to activate it again."
          action={billing.removeLicence}
        />
      {/if}
      {#if report.value?.can_activate}<Button look="primary" icon="key" onclick={() => (isEntering = true)}>
          {verb}
        </Button>{/if}
    {/if}
  {/snippet}

  {#if report.value}
    {@const { licence, can_activate, used, warnings, history } = report.value}
    {#each warnings as { code, message } (code)}
      <Alert tone={code === 'expired' ? 'danger' : 'warning'}>{message}</Alert>
    {/each}
    {#if licence}
      <LicenceFacts {licence} />
    {:else}
      <div class="card">
        <Empty
          icon="key"
          title="No licence, so nothing is capped"
          text={can_activate
            ? 'If you were given a key, activate it here.'
            : 'To take keys, the server needs their issuer’s `BERTH_LICENCE_PUBLIC_KEY`.'}
        />
      </div>
    {/if}
    <Part title="In use" text="On the whole platform.">
      <div class="card padded tiles">
        {#each CAPS as { key, title, text } (key)}
          <Meter label={title} used={used[key]} most={licence?.[`max_${key}`]} tone={toneOf(key)} format={formatNumber}>
            {text}
          </Meter>
        {/each}
      </div>
    </Part>
    {#if history.length}
      <Part title="History" text="The most that was in use on each day with a licence.">
        <div class="card padded tiles">
          {#each CAPS as { key, title } (key)}
            <DayChart label={title} bars={history.map((peak) => ({ day: peak.day, value: peak[key] }))} />
          {/each}
        </div>
      </Part>
    {/if}
  {:else}
    <Loading error={report.error} retry={() => report.reload()} />
  {/if}
</Page>

{#if isEntering}<KeyDialog {verb} onclose={() => (isEntering = false)} />{/if}
