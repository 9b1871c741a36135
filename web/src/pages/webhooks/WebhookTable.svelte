<!-- @component Webhooks and what can be done to them. Those of others can only be switched off and deleted. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { webhooks, type Webhook } from '../../api/webhooks';
  import { account } from '../../state/account.svelte';
  import type { Rows } from '../../state/loaded.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Badge from '../../ui/Badge.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import { formatParts } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import DeliveriesDialog from './DeliveriesDialog.svelte';
  import { isPersonal } from './draft';
  import { FORMATS } from './formats';
  import { revealSecret, showOutcome } from './outcomes';
  import WebhookDialog from './WebhookDialog.svelte';

  let { list, empty }: { list: Rows<Webhook>; empty: Snippet } = $props();
  let edited: Webhook | undefined = $state.raw();
  let opened: Webhook | undefined = $state.raw();

  const isOwn = ({ owner_id }: Webhook): boolean => owner_id === account.user?.id;

  function askToRotate({ id, name }: Webhook): void {
    confirm({
      title: `Give ${name} a new secret?`,
      text: 'Deliveries are signed with the new one from now on, so the receiver needs it too.',
      verb: 'Replace',
      action: async () => revealSecret(await webhooks.rotate(id)),
    });
  }

  function askToDelete({ id, name }: Webhook): void {
    const text = 'Its log goes too, with any deliveries that wait.';
    confirm({ title: `Delete ${name}?`, text, verb: 'Delete', action: () => webhooks.delete(id) });
  }

  function actionsOn(webhook: Webhook): MenuItem[][] {
    const { id, is_enabled } = webhook;
    const turn = {
      text: is_enabled ? 'Switch off' : 'Switch on',
      run: () => webhooks.update(id, { is_enabled: !is_enabled }).catch(showError),
    };
    const owners = [
      { text: 'Edit', run: () => (edited = webhook) },
      { text: 'New secret', run: () => askToRotate(webhook) },
    ];
    return [
      [{ text: 'Deliveries', run: () => (opened = webhook) }],
      isOwn(webhook) ? [...owners, turn] : is_enabled ? [turn] : [],
      [{ text: 'Delete', danger: true, run: () => askToDelete(webhook) }],
    ];
  }
</script>

<ListTable {list} {empty}>
  {#snippet headings()}<th>Webhook</th><th class="wide-only">Last success</th>{/snippet}
  {#snippet cells(webhook: Webhook)}
    {@const { name, url, format, events, filter, owner_name, is_enabled, fault, pending } = webhook}
    {@const filters = Object.entries(filter).flatMap(([by, id]) => (id ? [by] : []))}
    <td class="main note">
      <strong>{name}</strong>
      {#if !is_enabled}<Badge text="Off" />{:else if fault}<Badge text="Failing" tone="danger" />{/if}
      {#if pending}<Badge text="{pending} waiting" tone="warning" />{/if}
      <p class="muted small clip">{FORMATS[format].title} · {url}</p>
      <p class="muted small">
        {formatParts([
          isPersonal(webhook) ? 'Notifications' : events.includes('*') ? 'All events' : events.join(', '),
          filters.length && `of one ${filters.join(' and ')}`,
          !isOwn(webhook) && `by ${owner_name}`,
        ])}
      </p>
      {#if fault}<p class="warning small">{fault}</p>{/if}
    </td>
    <TimeCell at={webhook.succeeded_at} />
  {/snippet}
  {#snippet actions(webhook: Webhook)}
    {#if isOwn(webhook)}
      <ActionButton small label="Test {webhook.name}" action={() => webhooks.test(webhook.id).then(showOutcome)}>
        Test
      </ActionButton>
    {/if}
    <Menu label="Actions on {webhook.name}" icon="more" groups={actionsOn(webhook)} />
  {/snippet}
</ListTable>

{#if edited}<WebhookDialog webhook={edited} personal={isPersonal(edited)} onclose={() => (edited = undefined)} />{/if}
{#if opened}<DeliveriesDialog webhook={opened} onclose={() => (opened = undefined)} />{/if}
