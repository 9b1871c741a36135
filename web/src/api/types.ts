// Short names for the types in `schema.d.ts`, which `npm run generate` writes.

import type { components } from './schema';

type Schemas = components['schemas'];

export type CreateMachine = Schemas['CreateMachine'];
export type CreateTerminal = Schemas['CreateTerminal'];
export type EmailAndPassword = Schemas['EmailAndPassword'];
export type FromViewer = Schemas['FromViewer'];
export type Machine = Schemas['Machine'];
export type MachineState = Schemas['MachineState'];
export type Problem = Schemas['Problem'];
export type Screen = Schemas['Screen'];
export type Setting = Schemas['Setting'];
export type SettingKind = Schemas['SettingKind'];
export type SetupRequest = Schemas['SetupRequest'];
export type SetupStatus = Schemas['SetupStatus'];
export type ShellCommand = Schemas['ShellCommand'];
export type Size = Schemas['Size'];
export type System = Schemas['System'];
export type Terminal = Schemas['Terminal'];
export type ToViewer = Schemas['ToViewer'];
export type UpdateTerminal = Schemas['UpdateTerminal'];
export type User = Schemas['User'];
export type ServerEvent = Schemas['Event'];
export type Page<Item> = Omit<Schemas['Page_User'], 'items'> & { items: Item[] };
