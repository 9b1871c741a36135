export type User = { id: string; email: string; role: 'admin' | 'member'; created_at: string };
export type EmailAndPassword = { email: string; password: string };
export type SetupRequest = EmailAndPassword & { token: string };
export type SetupStatus = { required: boolean };
export type Problem = { title: string; status: number; code: string; detail: string };
export type Notice = { message: string; fix: string };
export type System = {
  version: string;
  runtime: string;
  notices: Notice[];
  default_cpu: number;
  default_memory: number;
};
export type SettingKind = 'number' | 'seconds' | 'cpu' | 'memory';
export type Setting = {
  key: string;
  title: string;
  description: string;
  kind: SettingKind;
  value: unknown;
  default: unknown;
};
export type ServerEvent = { id: number; type: string; time: string; object_id: string; data: unknown };
export type CreateMachine = { name?: string; cpu?: number; memory?: number; ttl_seconds?: number };
export type MachineState = 'creating' | 'running' | 'paused' | 'stopped' | 'failed' | 'offline';
export type Machine = {
  id: string;
  name: string;
  state: MachineState;
  reason?: string | null;
  owner_id: string;
  image: string;
  cpu: number;
  memory: number;
  created_at: string;
  expires_at?: string | null;
};
export type SizeRule = 'latest' | 'smallest' | 'largest';
export type UpdateTerminal = { name?: string; size_rule?: SizeRule; ends_with_viewer?: boolean };
export type CreateTerminal = UpdateTerminal & {
  command?: string[];
  cols?: number;
  rows?: number;
  cwd?: string;
  env?: Record<string, string>;
};
export type Terminal = {
  id: string;
  machine_id: string;
  name: string;
  state: 'running' | 'exited';
  exit_code?: number | null;
  size_rule: SizeRule;
  ends_with_viewer: boolean;
  created_at: string;
};
export type Size = { cols: number; rows: number };
export type Screen = { first_line: number; cwd?: string | null };
export type ShellCommand = {
  number: number;
  text: string;
  cwd?: string | null;
  started_at: string;
  duration_ms?: number | null;
  exit_code?: number | null;
  from_line: number;
};
export type Page<Item> = { items: Item[]; next_cursor?: string | null };
