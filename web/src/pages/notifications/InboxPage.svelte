<script lang="ts">
  import { notifications, type Notification } from '../../api/notifications';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import { confirm } from '../../ui/confirm.svelte';
  import Dot from '../../ui/Dot.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import { INBOX_TOPICS, markRead, unread } from './inbox';
  import { KINDS } from './kinds';

  let onlyUnread: boolean = $state(false);
  const list = followPages((page) => notifications.list({ ...page, unread: onlyUnread || undefined }), INBOX_TOPICS);
  const mayChange: boolean = $derived(account.can('account.update'));

  function askToClear(): void {
    const text = 'All notifications go, read or not.';
    confirm({ title: 'Clear the inbox?', text, verb: 'Clear', action: () => notifications.clear() });
  }
</script>

<Page title="Inbox" text="What happened to you and to what is yours.">
  {#snippet actions()}
    <label class="row"><input type="checkbox" bind:checked={onlyUnread} />Only unread</label>
    {#if mayChange}
      <ActionButton disabled={!unread.value} action={() => notifications.mark(true)}>Mark all read</ActionButton>
      <Button disabled={!list.rows?.length} onclick={askToClear}>Clear all</Button>
    {/if}
    <Button
      look="quiet"
      icon="sliders"
      label="Choose what you are told"
      onclick={() => router.go('account/notifications')}
    />
  {/snippet}
  <ListTable {list}>
    {#snippet headings()}<th>Notification</th>{/snippet}
    {#snippet cells(notification: Notification)}
      {@const { kind, priority, title, text, link, is_read, created_at } = notification}
      <td class={['main note', { muted: is_read }]}>
        <p class="row">
          {#if !is_read}<Dot tone="accent" label="Unread" />{/if}
          <span>
            {#if typeof link === 'string'}
              <a class="link" href="./{link}" onclick={() => markRead(notification)}><strong>{title}</strong></a>
            {:else}
              <strong>{title}</strong>
            {/if}
            {#if priority === 'high'}<Badge tone="danger" text="High priority" />{/if}
            {#if priority === 'low'}<Badge text="Low priority" />{/if}
          </span>
        </p>
        <p class="prose">{text}</p>
        <p class="muted small">{KINDS[kind]} · <Time at={created_at} /></p>
      </td>
    {/snippet}
    {#snippet actions({ id, title, is_read }: Notification)}
      {#if mayChange}
        <ActionButton
          look="quiet"
          icon={is_read ? 'circle' : 'check'}
          label="Mark as {is_read ? 'unread' : 'read'}: {title}"
          action={() => notifications.mark(!is_read, [id])}
        />
        <ActionButton look="quiet" icon="close" label="Clear: {title}" action={() => notifications.clear([id])} />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="bell"
        title={onlyUnread ? 'Nothing unread' : 'Nothing here'}
        text="You are told here when something is shared with you, a limit is near, or a sandbox is about to end."
      />
    {/snippet}
  </ListTable>
</Page>
