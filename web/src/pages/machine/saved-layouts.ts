import { readStored, writeStored } from '../../state/storage';
import { clampRatio, newKey, type Pane, type Split, type Tree } from './layout';

/** The layouts of machines that were opened longer ago are dropped. */
const MAX_MACHINES = 100;

export interface SavedLayout {
  tabs: Tree[];
  /** The terminal that had the focus. */
  focusedId?: string;
}

export function loadLayout(machineId: string): SavedLayout {
  const { tabs, focusedId } = (readStored('layouts')[machineId] ?? {}) as Partial<SavedLayout>;
  return { tabs: Array.isArray(tabs) ? tabs.flatMap((tab) => revive(tab) ?? []) : [], focusedId };
}

export function saveLayout(machineId: string, layout: SavedLayout): void {
  const others = Object.entries(readStored('layouts')).filter(([id]) => id !== machineId);
  writeStored('layouts', Object.fromEntries([...others, [machineId, layout]].slice(-MAX_MACHINES)));
}

/** Keeps what is usable of a stored tree. */
function revive(stored: unknown): Tree | undefined {
  if (typeof stored !== 'object' || !stored) return undefined;
  const node = stored as Partial<Pane & Split>;
  if (typeof node.terminalId === 'string') return { key: newKey(), terminalId: node.terminalId };
  const [first, second] = [revive(node.first), revive(node.second)];
  if (!first || !second) return first ?? second;
  const direction = node.direction === 'down' ? 'down' : 'right';
  return { key: newKey(), direction, ratio: clampRatio(Number(node.ratio) || 0.5), first, second };
}
