import { list, request } from './http';
import type * as T from './types';

/** A machine's ports, previews and desktop. */
export const portCalls = {
  ports: (id: string): Promise<T.Page<T.Port>> => request('GET', `machines/${id}/ports`),
  previews: (id: string): Promise<T.Preview[]> => list(`machines/${id}/previews`),
  openPreview: (id: string, port: number, body: T.OpenPreview): Promise<T.Preview> =>
    request('PUT', `machines/${id}/previews/${port}`, body),
  closePreview: (id: string, port: number): Promise<void> => request('DELETE', `machines/${id}/previews/${port}`),
  createTicket: (id: string, port: number, path?: string): Promise<T.Ticket> =>
    request('POST', `machines/${id}/previews/${port}/tickets`, { path }),
  startDesktop: (id: string): Promise<void> => request('POST', `machines/${id}/desktop/start`),
};
