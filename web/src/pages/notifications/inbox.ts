import { notifications, type Notification } from '../../api/notifications';
import { account } from '../../state/account.svelte';
import type { Follower } from '../../state/events.svelte';
import { router } from '../../state/router.svelte';
import { Shared } from '../../state/shared';
import { showError, toasts } from '../../ui/toasts.svelte';

/** One event tells all inboxes of an announcement. */
export const INBOX_TOPICS = ['notification.', 'announcement.sent'];

export const unread = new Shared(
  async () => (account.can('account.read') ? (await notifications.inbox()).unread : 0),
  INBOX_TOPICS,
);

export function markRead({ id, is_read }: Notification): void {
  if (!is_read && account.can('account.update')) notifications.mark(true, [id]).catch(showError);
}

function show(notification: Notification): void {
  function run(): void {
    if (notification.link !== null) markRead(notification);
    router.go(notification.link ?? 'notifications');
  }
  toasts.show({ text: notification.title, tone: 'warning', topic: notification.id, action: { verb: 'View', run } });
}

/** The event does not say whether this user takes announcements. Their inbox does. */
async function showAnnouncement(title: string): Promise<void> {
  const [newest] = (await notifications.list({ kind: 'announcement', unread: true, limit: 1 })).items;
  if (newest?.title === title) show(newest);
}

/** Shows a toast for each new notification of high priority. */
export const urgentNotices: Follower = {
  reload() {},
  apply({ type, data }) {
    if (type !== 'announcement.sent' && type !== 'notification.created') return;
    const notification = data as Notification & { to_inbox?: boolean };
    if (notification.priority !== 'high') return;
    if (type === 'announcement.sent') showAnnouncement(notification.title).catch(() => {});
    // A sandbox's end has a toast of its own, which offers to extend it.
    else if (notification.to_inbox && notification.kind !== 'sandbox_ending') show(notification);
  },
};
