import type { NotificationKind } from '../../api/notifications';

export const KINDS: Record<NotificationKind, string> = {
  sandbox_ready: 'Sandbox ready or failed',
  sandbox_ending: 'Sandbox about to sleep or end',
  shared: 'Shared with you',
  invited: 'Invitations',
  quota: 'Limits',
  schedule_result: 'Results of schedules',
  host_offline: 'Host or node offline',
  security: 'Security',
  announcement: 'Announcements',
  alert: 'Alerts',
  plugin: 'Plugins',
};
