import { page, request, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type Plugin = Schemas['Plugin'];
export type PluginEntry = Schemas['PluginEntry'];
export type PluginManifest = Schemas['PluginManifest'];
export type PluginPermission = Schemas['PluginPermission'];

export const plugins = {
  list: (): Promise<Page<Plugin>> => page('plugins'),
  install: (body: Schemas['InstallPlugin']): Promise<Plugin> => request('POST', 'plugins', body),
  update: (id: string, body: Schemas['UpdatePlugin']): Promise<Plugin> => request('PATCH', `plugins/${id}`, body),
  remove: (id: string): Promise<void> => request('DELETE', `plugins/${id}`),
  catalog: (query: Query): Promise<Page<PluginEntry>> => page('plugin-catalog', query),
};
