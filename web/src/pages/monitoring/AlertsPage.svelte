<script lang="ts">
  import { account } from '../../state/account.svelte';
  import Button from '../../ui/Button.svelte';
  import Page from '../../ui/Page.svelte';
  import Views, { viewIn } from '../../ui/Views.svelte';
  import AlertTable from './AlertTable.svelte';
  import RaiseDialog from './RaiseDialog.svelte';
  import Rules from './Rules.svelte';

  const VIEWS = { open: 'Open', resolved: 'Resolved', rules: 'Rules' };

  const view: string = $derived(viewIn(VIEWS));
  let isRaising: boolean = $state(false);
</script>

<Page title="Alerts" text="What needs an operator. Those who manage alerts are told of each.">
  {#snippet actions()}
    {#if account.can('alert.manage')}<Button icon="alert" onclick={() => (isRaising = true)}>
        Raise an alert
      </Button>{/if}
  {/snippet}
  <Views views={VIEWS} />
  {#if view === 'rules'}<Rules />{:else}{#key view}<AlertTable resolved={view === 'resolved'} />{/key}{/if}
</Page>

{#if isRaising}<RaiseDialog onclose={() => (isRaising = false)} />{/if}
