// The gist of events about running the server: notifications, alerts, webhooks, plugins, settings and backups.

import { formatCount } from '../../ui/format';

export function operationIn(type: string, data: Record<string, unknown>): unknown[] | undefined {
  switch (type.split('.')[0]) {
    case 'notification':
      return [data.title ?? formatCount(Number(data.count), 'notification')];
    case 'announcement':
      return [data.title, data.priority !== 'normal' && `${data.priority} priority`];
    case 'alert':
      return [data.title, data.severity];
    case 'alert_rule':
      return [
        data.name,
        `${data.measure} ${typeof data.above === 'number' ? `above ${data.above}` : `below ${data.below}`}`,
      ];
    case 'webhook':
      return [data.name, data.origin, !data.is_enabled && 'off', type === 'webhook.failing' && data.fault];
    case 'plugin':
      return [data.name, data.version, !data.is_enabled && 'off', type === 'plugin.failed' && data.fault];
    case 'settings':
      return [Object.keys(data)];
    case 'backup':
      return ['images', 'volumes', 'sandboxes'].map(
        (what) => data[`lost_${what}`] && `${what} lost: ${data[`lost_${what}`]}`,
      );
  }
}
