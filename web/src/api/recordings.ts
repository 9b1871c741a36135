import { exchange, page, request, withQuery, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type Approval = Schemas['Approval'];
export type ApprovalState = Schemas['ApprovalState'];
export type Hit = Schemas['Hit'];
export type Moment = Schemas['Moment'];
export type Part = Schemas['Part'];
export type Playback = Schemas['Playback'];
export type RecordedCommand = Schemas['RecordedCommand'];
export type Recording = Schemas['Recording'];
export type RecordingLink = Schemas['RecordingLink'];
export type RecordingMode = Schemas['RecordingMode'];
export type RecordingPolicy = Schemas['RecordingPolicy'];
export type RecordingRules = Schemas['RecordingRules'];

/** Where a player reads from. */
export interface Source {
  playback(): Promise<Playback>;
  part(place: { at_ms: number } | { from: number }): Promise<Part>;
}

function sourceAt(path: string, query: Query): Source {
  return {
    playback: () => request('GET', withQuery(`${path}/playback`, query)),
    part: (place) => request('GET', withQuery(`${path}/part`, { ...query, ...place })),
  };
}

/** Recordings, and the rules on making and playing them. */
export const recordings = {
  start: (terminalId: string, reason?: string): Promise<Recording> =>
    request('POST', `terminals/${terminalId}/recording/start`, { reason }),
  stop: (terminalId: string, reason?: string): Promise<void> =>
    request('POST', `terminals/${terminalId}/recording/stop`, { reason }),
  list: (query: Query): Promise<Page<Recording>> => page('recordings', query),
  get: (id: string): Promise<Recording> => request('GET', `recordings/${id}`),
  rename: (id: string, name: string): Promise<Recording> => request('PATCH', `recordings/${id}`, { name }),
  delete: (id: string): Promise<void> => request('DELETE', `recordings/${id}`),
  import: (file: File, name?: string): Promise<Recording> =>
    request('POST', withQuery('recordings/import', { name }), file),
  export: async (id: string, form: 'cast' | 'text', query: Query): Promise<Blob> =>
    (await exchange('GET', withQuery(`recordings/${id}/${form}`, query))).blob(),
  link: (id: string, expires_in: number | 'never'): Promise<RecordingLink> =>
    request('PUT', `recordings/${id}/link`, { expires_in }),
  unlink: (id: string): Promise<void> => request('DELETE', `recordings/${id}/link`),

  source: (id: string, reason?: string): Source => sourceAt(`recordings/${id}`, { reason }),
  linkedSource: (link: string): Source => sourceAt('recording-link', { link }),

  askApproval: (id: string, reason: string): Promise<Approval> =>
    request('POST', `recordings/${id}/approvals`, { reason }),
  approvals: (query: Query): Promise<Page<Approval>> => page('recording-approvals', query),
  decideApproval: (id: string, is_granted: boolean): Promise<Approval> =>
    request('PATCH', `recording-approvals/${id}`, { is_granted }),

  policies: (): Promise<Page<RecordingPolicy>> => page('recording-policies'),
  createPolicy: (rules: RecordingRules): Promise<RecordingPolicy> => request('POST', 'recording-policies', rules),
  updatePolicy: (id: string, rules: RecordingRules): Promise<RecordingPolicy> =>
    request('PUT', `recording-policies/${id}`, rules),
  deletePolicy: (id: string): Promise<void> => request('DELETE', `recording-policies/${id}`),
};
