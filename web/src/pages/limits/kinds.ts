import { limits, type Gauge, type LimitKind, type Limits, type LimitUnit } from '../../api/limits';
import { Loaded } from '../../state/loaded.svelte';
import { BYTES, CORES, COUNT, formatAmount, formatBytes, formatNumber, SECONDS, type Units } from '../../ui/format';

export const UNLIMITED = 'unlimited';
export const UNITS: Record<LimitUnit, Units> = { count: COUNT, cores: CORES, bytes: BYTES, seconds: SECONDS };

const kinds = new Loaded<LimitKind[]>(limits.kinds);

/** The limits that the server knows. They never change, so they are read once. */
export function loadKinds(): Loaded<LimitKind[]> {
  if (!kinds.value) kinds.reload();
  return kinds;
}

export function formatLimit(amount: number | string | null | undefined, { name, unit }: LimitKind): string {
  if (typeof amount !== 'number') return 'Unlimited';
  if (name.endsWith('_rate')) return `${formatNumber(amount)} units/s`;
  if (unit === 'bytes') return formatBytes(amount);
  return unit === 'count' ? formatNumber(amount) : formatAmount(amount, UNITS[unit]);
}

/** Those that are set, in the server's order. */
export function linesOf(set: Limits, all: LimitKind[] = []): [title: string, amount: string][] {
  return all
    .filter(({ name }) => (set[name] ?? undefined) !== undefined)
    .map((kind) => [kind.title, formatLimit(set[kind.name], kind)]);
}

export function sourceOf({ source: { kind, name } }: Gauge): string {
  if (kind === 'platform') return 'The platform’s default';
  if (kind === 'user') return 'Set for this member';
  return `From the ${kind} ${name}`;
}
