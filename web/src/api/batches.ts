import { page, request, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type Batch = Schemas['Batch'];
export type BatchAction = Schemas['BatchAction'];
export type BatchFilter = Schemas['BatchFilter'];
export type BatchItem = Schemas['BatchItem'];
export type CreateBatch = Schemas['CreateBatch'];

/** One action on many things. */
export const batches = {
  list: (query: Query): Promise<Page<Batch>> => page('batches', query),
  create: (body: CreateBatch): Promise<Batch> => request('POST', 'batches', body),
  preview: (body: CreateBatch): Promise<Page<BatchItem>> => request('POST', 'batches/preview', body),
  get: (id: string): Promise<Batch> => request('GET', `batches/${id}`),
  items: (id: string, query: Query): Promise<Page<BatchItem>> => page(`batches/${id}/items`, query),
  cancel: (id: string): Promise<Batch> => request('POST', `batches/${id}/cancel`),
};
