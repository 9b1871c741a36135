// Short names for the types in `schema.d.ts`, which `npm run generate` writes.

import type { components } from './schema';

type Schemas = components['schemas'];

export type CreateMachine = Schemas['CreateMachine'];
export type CreateTerminal = Schemas['CreateTerminal'];
export type EmailAndPassword = Schemas['EmailAndPassword'];
export type FromViewer = Schemas['FromViewer'];
export type Image = Schemas['Image'];
export type Machine = Schemas['Machine'];
export type MachineActivity = Schemas['MachineActivity'];
export type MachineState = Schemas['MachineState'];
export type NetworkMode = Schemas['NetworkMode'];
export type Problem = Schemas['Problem'];
export type Progress = Schemas['Progress'];
export type Sample = Schemas['Sample'];
export type Screen = Schemas['Screen'];
export type Setting = Schemas['Setting'];
export type SettingKind = Schemas['SettingKind'];
export type SetupRequest = Schemas['SetupRequest'];
export type SetupStatus = Schemas['SetupStatus'];
export type ShellCommand = Schemas['ShellCommand'];
export type Size = Schemas['Size'];
export type StoredSecret = Schemas['StoredSecret'];
export type System = Schemas['System'];
export type Terminal = Schemas['Terminal'];
export type ToViewer = Schemas['ToViewer'];
export type UpdateMachine = Schemas['UpdateMachine'];
export type UpdateTerminal = Schemas['UpdateTerminal'];
export type Usage = Schemas['Usage'];
export type User = Schemas['User'];
export type Volume = Schemas['Volume'];
export type VolumeMount = Schemas['VolumeMount'];
export type ServerEvent = Schemas['Event'];
export type Page<Item> = Omit<Schemas['Page_User'], 'items'> & { items: Item[] };
export type SettingValue = number | string[];
/** The routes that change a machine's state. */
export type Change = 'pause' | 'resume' | 'stop' | 'start' | 'restart';
