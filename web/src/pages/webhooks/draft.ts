import type { UpdateWebhook, Webhook, WebhookFormat } from '../../api/webhooks';
import { recordOf, type Pair } from '../sandbox/draft';

/** The event that makes a webhook a personal one. */
export const NOTIFICATION = 'notification.created';

/** What the form holds. */
export interface Draft {
  name: string;
  url: string;
  format: WebhookFormat;
  routingKey: string;
  events: string[];
  filter: Record<'machine' | 'user' | 'group', string>;
  /** Undefined keeps the stored ones, whose values cannot be read. */
  headers?: Pair[];
}

export function isPersonal({ events }: Webhook): boolean {
  return events.length === 1 && events[0] === NOTIFICATION;
}

export function draftOf(webhook?: Webhook, events: string[] = []): Draft {
  const { machine, user, group } = webhook?.filter ?? {};
  return {
    name: webhook?.name ?? '',
    url: webhook?.url ?? '',
    format: webhook?.format ?? 'json',
    routingKey: '',
    events: [...(webhook?.events ?? events)],
    filter: { machine: machine ?? '', user: user ?? '', group: group ?? '' },
    headers: webhook?.header_names.length ? undefined : [],
  };
}

/** Leaves out an address that was only shown in part, and a filter whose machine may be gone, unless they changed. */
export function changesIn(draft: Draft, webhook?: Webhook): UpdateWebhook {
  const { name, url, format, routingKey, events, filter, headers } = draft;
  const isFilterKept = JSON.stringify(filter) === JSON.stringify(draftOf(webhook).filter);
  return {
    name: name.trim() || undefined,
    url: url === webhook?.url ? undefined : url.trim(),
    format,
    routing_key: (format === 'pagerduty' && routingKey.trim()) || undefined,
    events,
    filter: isFilterKept ? undefined : Object.fromEntries(Object.entries(filter).filter(([, id]) => id)),
    headers: headers && recordOf(headers),
  };
}
