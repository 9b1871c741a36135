import { accountCalls } from './account';
import { adminCalls } from './admin';
import { fleetCalls } from './fleet';
import { list, page, request, type Query } from './http';
import { portCalls } from './ports';
import { shareCalls } from './shares';
import { snippetCalls } from './snippets';
import type * as T from './types';

/** Every call that the app makes. */
export const api = {
  ...accountCalls,
  ...adminCalls,
  ...fleetCalls,
  ...portCalls,
  ...shareCalls,
  ...snippetCalls,

  system: (): Promise<T.System> => request('GET', 'system'),

  machines: (): Promise<T.Machine[]> => list('machines'),
  createMachine: (body: T.CreateMachine): Promise<T.Machine> => request('POST', 'machines', body),
  machine: (id: string): Promise<T.Machine> => request('GET', `machines/${id}`),
  updateMachine: (id: string, body: T.UpdateMachine): Promise<T.Machine> => request('PATCH', `machines/${id}`, body),
  changeState: (id: string, change: T.Change): Promise<T.Machine> => request('POST', `machines/${id}/${change}`),
  extendMachine: (id: string, seconds: number): Promise<T.Machine> =>
    request('POST', `machines/${id}/extend`, { seconds }),
  forkMachine: (id: string, name?: string): Promise<T.Machine> => request('POST', `machines/${id}/fork`, { name }),
  restoreMachine: (id: string, snapshot: string): Promise<T.Machine> =>
    request('POST', `machines/${id}/restore`, { snapshot }),
  usage: (id: string): Promise<T.Usage> => request('GET', `machines/${id}/usage`),
  activity: (id: string): Promise<T.MachineActivity> => request('GET', `machines/${id}/activity`),
  deleteMachine: (id: string): Promise<void> => request('DELETE', `machines/${id}`),
  allowance: (id: string): Promise<T.Allowance> => request('GET', `me/permissions?machine=${id}`),
  machineEvents: (id: string, query: Query): Promise<T.Page<T.ServerEvent>> => page(`machines/${id}/events`, query),

  images: (): Promise<T.Image[]> => list('images'),
  image: (id: string): Promise<T.Image> => request('GET', `images/${id}`),
  pullImage: (name: string): Promise<T.Image> => request('POST', 'images', { name }),
  importImage: (file: File, name: string): Promise<T.Image> =>
    request('POST', `images/import?${new URLSearchParams(name ? { name } : {})}`, file),
  pruneImages: (): Promise<T.Page<T.Image>> => request('POST', 'images/prune'),
  deleteImage: (id: string): Promise<void> => request('DELETE', `images/${id}`),

  snapshots: (): Promise<T.Image[]> => list('snapshots'),
  createSnapshot: (machineId: string, name?: string): Promise<T.Image> =>
    request('POST', `machines/${machineId}/snapshots`, { name }),
  deleteSnapshot: (id: string): Promise<void> => request('DELETE', `snapshots/${id}`),

  volumes: (): Promise<T.Volume[]> => list('volumes'),
  deleteVolume: (id: string): Promise<void> => request('DELETE', `volumes/${id}`),

  secrets: (): Promise<T.StoredSecret[]> => list('secrets'),
  storeSecret: (name: string, value: string): Promise<T.StoredSecret> =>
    request('PUT', `secrets/${encodeURIComponent(name)}`, { value }),
  deleteSecret: (name: string): Promise<void> => request('DELETE', `secrets/${encodeURIComponent(name)}`),

  terminals: (machineId: string): Promise<T.Terminal[]> => list(`machines/${machineId}/terminals`),
  createTerminal: (machineId: string, body: T.CreateTerminal, pass?: string): Promise<T.Terminal> =>
    request('POST', `machines/${machineId}/terminals`, body, pass),
  updateTerminal: (id: string, body: T.UpdateTerminal): Promise<T.Terminal> =>
    request('PATCH', `terminals/${id}`, body),
  deleteTerminal: (id: string): Promise<void> => request('DELETE', `terminals/${id}`),
  openTerminals: (query: Query): Promise<T.Page<T.OpenTerminal>> => page('terminals', query),
  endViewer: (id: string): Promise<void> => request('DELETE', `viewers/${id}`),
  screen: (terminalId: string): Promise<T.Screen> => request('GET', `terminals/${terminalId}/screen`),
  commands: (terminalId: string): Promise<T.ShellCommand[]> => list(`terminals/${terminalId}/commands`),
};
