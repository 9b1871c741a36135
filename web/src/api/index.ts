import { list, request } from './http';
import type * as T from './types';

/** Every call that the app makes. */
export const api = {
  setupStatus: (): Promise<T.SetupStatus> => request('GET', 'setup'),
  setUp: (body: T.SetupRequest): Promise<T.User> => request('POST', 'setup', body),
  logIn: (body: T.EmailAndPassword): Promise<T.User> => request('POST', 'auth/cookie', body),
  logOut: (): Promise<void> => request('POST', 'auth/logout', {}),
  me: (): Promise<T.User> => request('GET', 'me'),

  system: (): Promise<T.System> => request('GET', 'system'),
  users: (): Promise<T.User[]> => list('users'),
  createUser: (body: T.EmailAndPassword): Promise<T.User> => request('POST', 'users', body),
  settings: (): Promise<T.Page<T.Setting>> => request('GET', 'settings'),
  changeSettings: (values: Record<string, number | null>): Promise<T.Page<T.Setting>> =>
    request('PATCH', 'settings', values),

  machines: (): Promise<T.Machine[]> => list('machines'),
  createMachine: (body: T.CreateMachine): Promise<T.Machine> => request('POST', 'machines', body),
  deleteMachine: (id: string): Promise<void> => request('DELETE', `machines/${id}`),

  terminals: (machineId: string): Promise<T.Terminal[]> => list(`machines/${machineId}/terminals`),
  createTerminal: (machineId: string, body: T.CreateTerminal): Promise<T.Terminal> =>
    request('POST', `machines/${machineId}/terminals`, body),
  updateTerminal: (id: string, body: T.UpdateTerminal): Promise<T.Terminal> =>
    request('PATCH', `terminals/${id}`, body),
  deleteTerminal: (id: string): Promise<void> => request('DELETE', `terminals/${id}`),
  screen: (terminalId: string): Promise<T.Screen> => request('GET', `terminals/${terminalId}/screen`),
  commands: (terminalId: string): Promise<T.ShellCommand[]> => list(`terminals/${terminalId}/commands`),
};
