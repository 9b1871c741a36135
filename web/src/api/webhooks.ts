import { list, page, request, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type Delivery = Schemas['Delivery'];
export type DeliveryState = Schemas['DeliveryState'];
export type EventTypes = Schemas['EventTypes'];
export type UpdateWebhook = Schemas['UpdateWebhook'];
export type Webhook = Schemas['Webhook'];
export type WebhookFormat = Schemas['WebhookFormat'];

export const webhooks = {
  list: (query: Query): Promise<Page<Webhook>> => page('webhooks', query),
  own: (): Promise<Webhook[]> => list('webhooks'),
  create: (body: Schemas['CreateWebhook']): Promise<Webhook> => request('POST', 'webhooks', body),
  update: (id: string, body: UpdateWebhook): Promise<Webhook> => request('PATCH', `webhooks/${id}`, body),
  delete: (id: string): Promise<void> => request('DELETE', `webhooks/${id}`),
  rotate: (id: string): Promise<Webhook> => request('POST', `webhooks/${id}/rotate`),
  test: (id: string): Promise<Delivery> => request('POST', `webhooks/${id}/test`),
  deliveries: (id: string, query: Query): Promise<Page<Delivery>> => page(`webhooks/${id}/deliveries`, query),
  redeliver: (id: string, deliveryId: string): Promise<Delivery> =>
    request('POST', `webhooks/${id}/deliveries/${deliveryId}/redeliver`),
  eventTypes: (): Promise<Page<EventTypes>> => page('events/types'),
};
