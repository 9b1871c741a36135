<script lang="ts">
  import { webhooks } from '../../api/webhooks';
  import { followPages } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Part from '../../ui/Part.svelte';
  import WebhookDialog from './WebhookDialog.svelte';
  import WebhookTable from './WebhookTable.svelte';

  const list = followPages(async () => {
    const own = await webhooks.own();
    return { items: own.filter(({ events }) => events.some((type) => type.startsWith('notification.'))) };
  }, ['webhook.']);
  let isAdding: boolean = $state(false);
</script>

<Part title="Personal webhook" text="It gets the kinds that are ticked under Webhook.">
  {#snippet actions()}<Button icon="plus" onclick={() => (isAdding = true)}>Add a webhook</Button>{/snippet}
  <WebhookTable {list}>
    {#snippet empty()}<p class="muted padded">
        None yet. Add one to be told in Slack, Teams, Discord or a program of yours.
      </p>{/snippet}
  </WebhookTable>
</Part>

{#if isAdding}<WebhookDialog personal onclose={() => (isAdding = false)} />{/if}
