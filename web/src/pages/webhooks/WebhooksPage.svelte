<!-- @component Under Account one's own, and under Administration everyone's. -->
<script lang="ts">
  import { webhooks } from '../../api/webhooks';
  import { followPages } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Page from '../../ui/Page.svelte';
  import WebhookDialog from './WebhookDialog.svelte';
  import WebhookTable from './WebhookTable.svelte';

  const all: boolean = $derived(router.visit.path.startsWith('admin/'));
  const list = followPages((page) => webhooks.list({ ...page, all }), ['webhook.']);
  let isAdding: boolean = $state(false);
</script>

<Page
  title="Webhooks"
  text={all
    ? 'Everyone’s. Each gets only the events that its owner may see.'
    : 'Send the events that you may see to another server.'}
>
  {#snippet actions()}<Button look="primary" icon="plus" onclick={() => (isAdding = true)}>
      New webhook
    </Button>{/snippet}
  <WebhookTable {list}>
    {#snippet empty()}
      <Empty
        icon="link"
        title="No webhooks yet"
        text="Press “New webhook” to send events to a server of yours, Slack, Teams, Discord or PagerDuty."
      />
    {/snippet}
  </WebhookTable>
</Page>

{#if isAdding}<WebhookDialog onclose={() => (isAdding = false)} />{/if}
