import { page, request, type Query } from './http';
import type { components } from './schema';
import type { Page, Setting, SettingValue } from './types';

type Schemas = components['schemas'];

export type SettingChange = Schemas['SettingChange'];
export type SettingsPreset = Schemas['SettingsPreset'];
export type SettingsRevision = Schemas['SettingsRevision'];
export type SettingsTest = Schemas['SettingsTest'];

/** New values by key; null asks for the default. */
export type SettingEdits = Record<string, SettingValue | null>;

export const settings = {
  list: (): Promise<Page<Setting>> => page('settings'),
  test: (edits: SettingEdits): Promise<SettingsTest> => request('POST', 'settings/test', edits),
  change: (edits: SettingEdits): Promise<Page<Setting>> => request('PATCH', 'settings', edits),
  presets: (): Promise<Page<SettingsPreset>> => page('settings/presets'),
  history: (query: Query): Promise<Page<SettingsRevision>> => page('settings/history', query),
  rollBack: (id: number): Promise<Page<Setting>> => request('POST', `settings/history/${id}/rollback`),
};
