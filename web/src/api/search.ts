import { exchange, request, withQuery } from './http';
import type { components } from './schema';

type Schemas = components['schemas'];

export type Findings = Schemas['Findings'];
export type Found = Schemas['Found'];
export type FoundKind = Schemas['FoundKind'];
/** A reply has every field. */
export type Preferences = Required<Omit<Schemas['Preferences'], 'terminal'>> & {
  terminal: Required<Schemas['TerminalPreferences']>;
};

export const search = (q: string): Promise<Findings> => request('GET', withQuery('search', { q }));

export const storedPreferences = {
  get: (): Promise<Preferences> => request('GET', 'me/preferences'),
  /** Unlike `request`, this does not have the open page read its lists again. */
  change: async (patch: object): Promise<Preferences> => (await exchange('PATCH', 'me/preferences', patch)).json(),
  reset: (): Promise<void> => request('DELETE', 'me/preferences'),
};
