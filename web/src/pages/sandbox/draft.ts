import type { Recipe } from '../../api/templates';
import type {
  CreateMachine,
  Desktop,
  DesktopKind,
  Machine,
  NetworkMode,
  Placement,
  PlacementPolicy,
  VolumeMount,
} from '../../api/types';
import { formatCommand, hasOpenQuote, parseCommand } from '../machine/launch-text';

export const FIRST_VNC_PORT = 5900;

export interface Pair {
  name: string;
  value: string;
}

/** Where a sandbox should run. What is empty is left to the server. */
export interface Wish {
  node: string;
  region: string;
  must_stay_in_region: boolean;
  policy: PlacementPolicy | '';
  labels: Pair[];
  tolerations: string[];
}

export interface DesktopDraft {
  kind: DesktopKind | '';
  port: number;
  command: string;
}

/** A sandbox's options as a form holds them. An amount is undefined while its field is empty. */
export interface Draft {
  name: string;
  image: string;
  snapshot: string;
  profile: string;
  cpu?: number;
  memory?: number;
  disk?: number;
  processes?: number;
  ttl_seconds?: number;
  sleep_after_seconds?: number;
  network: NetworkMode | 'list';
  allowed: string[];
  gpus: string[];
  labels: Pair[];
  env: Pair[];
  secrets: string[];
  volumes: VolumeMount[];
  persistent_home: boolean;
  read_only_root: boolean;
  no_exec_tmp: boolean;
  /** Null for its creator. */
  group: string | null;
  require_second_factor: boolean;
  placement: Wish;
  desktop: DesktopDraft;
}

export function emptyDraft(): Draft {
  return {
    name: '',
    image: '',
    snapshot: '',
    profile: '',
    network: 'internet',
    allowed: [],
    gpus: [],
    labels: [],
    env: [],
    secrets: [],
    volumes: [],
    persistent_home: false,
    read_only_root: false,
    no_exec_tmp: false,
    group: null,
    require_second_factor: false,
    placement: { node: '', region: '', must_stay_in_region: false, policy: '', labels: [], tolerations: [] },
    desktop: desktopDraftOf(null),
  };
}

/** Holds what can change after a sandbox was created. */
export function draftOf(machine: Machine): Draft {
  const { name, processes, sleep_after_seconds, network, gpus, secrets, require_second_factor } = machine;
  return {
    ...emptyDraft(),
    ...{ name, processes, sleep_after_seconds, gpus, secrets, require_second_factor },
    group: machine.group_id ?? null,
    ...(Array.isArray(network) ? { network: 'list', allowed: network } : { network }),
    cpu: Number(machine.cpu),
    memory: Number(machine.memory),
    disk: Number(machine.disk),
    labels: pairsOf(machine.labels),
    env: pairsOf(machine.env),
    desktop: desktopDraftOf(machine.desktop),
  };
}

/** What a template chooses in the fields that cannot be left empty. */
export function presetOf(recipe?: Recipe): Pick<Draft, 'network' | 'allowed' | 'desktop'> {
  const network = recipe?.network ?? 'internet';
  return {
    ...(Array.isArray(network) ? { network: 'list', allowed: network } : { network, allowed: [] }),
    desktop: desktopDraftOf(recipe?.desktop),
  };
}

/** Only what the user changed: a server refuses a limit that it cannot enforce, even at its default. */
export function changesOf(draft: Draft, original: Draft): CreateMachine {
  const before: Record<string, unknown> = requestOf(original);
  return Object.fromEntries(
    Object.entries(requestOf(draft)).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(before[key])),
  );
}

function requestOf({ allowed, ...draft }: Draft): CreateMachine {
  return {
    ...draft,
    name: draft.name.trim() || undefined,
    image: (!draft.snapshot && draft.image.trim()) || undefined,
    network: draft.network === 'list' ? allowed : draft.network,
    labels: recordOf(draft.labels),
    env: recordOf(draft.env),
    volumes: draft.volumes.filter(({ name, path }) => name || path),
    placement: placementOf(draft.placement),
    desktop: desktopOf(draft.desktop),
  };
}

export function desktopDraftOf(desktop: Desktop | null | undefined): DesktopDraft {
  return {
    kind: desktop?.kind ?? '',
    port: desktop?.port ?? FIRST_VNC_PORT,
    command: formatCommand(desktop?.command ?? []),
  };
}

/** The form lets no command through that cannot be read. */
export function desktopOf({ kind, port, command }: DesktopDraft): Desktop | null {
  return kind ? { kind, port, command: hasOpenQuote(command) ? undefined : parseCommand(command) } : null;
}

function placementOf(wish: Wish): Placement {
  const region = wish.region.trim() || null;
  return {
    ...{ cluster: null, platform: null, zone: null, min_trust: null, sticky: null },
    ...wish,
    node: wish.node.trim() || null,
    region,
    must_stay_in_region: wish.must_stay_in_region && region !== null,
    policy: wish.policy || null,
    labels: recordOf(wish.labels),
  };
}

export function pairsOf(record: Record<string, string>): Pair[] {
  return Object.entries(record).map(([name, value]) => ({ name, value }));
}

export function recordOf(pairs: Pair[]): Record<string, string> {
  return Object.fromEntries(
    pairs.filter(({ name, value }) => name || value).map(({ name, value }) => [name.trim(), value]),
  );
}
