import { page, request, type Query } from './http';
import type { components } from './schema';
import type { Count, Page } from './types';

type Schemas = components['schemas'];

export type Channels = Schemas['Channels'];
export type DigestInterval = Schemas['DigestInterval'];
export type EmailChoice = Schemas['EmailChoice'];
export type Inbox = Schemas['Inbox'];
export type Notification = Schemas['Notification'];
export type NotificationKind = Schemas['NotificationKind'];
export type NotificationPreferences = Schemas['NotificationPreferences'];
export type Priority = Schemas['Priority'];

/** Without `ids`, a change is to all. */
export const notifications = {
  list: (query: Query): Promise<Page<Notification>> => page('notifications', query),
  inbox: (): Promise<Inbox> => request('GET', 'notifications/inbox'),
  mark: (is_read: boolean, ids?: string[]): Promise<Inbox> => request('POST', 'notifications/mark', { ids, is_read }),
  clear: (ids?: string[]): Promise<Inbox> => request('POST', 'notifications/clear', { ids }),
  preferences: (): Promise<NotificationPreferences> => request('GET', 'notifications/preferences'),
  prefer: (body: NotificationPreferences): Promise<NotificationPreferences> =>
    request('PATCH', 'notifications/preferences', body),
  sendTestEmail: (): Promise<void> => request('POST', 'notifications/test-email'),
  announce: (body: Schemas['Announce']): Promise<Count> => request('POST', 'announcements', body),
};
