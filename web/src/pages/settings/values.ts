import type { Setting, SettingKind } from '../../api/types';
import { BYTES, CORES, COUNT, formatAmount, formatName, SECONDS, type Units } from '../../ui/format';

export const UNITS: Partial<Record<SettingKind, Units>> = {
  number: COUNT,
  seconds: SECONDS,
  cpu: CORES,
  memory: BYTES,
};

/** The history may name a setting that this version no longer has. */
export function formatValue(value: unknown, setting?: Setting): string {
  const units = setting && UNITS[setting.kind];
  if (Array.isArray(value)) return value.join(', ') || 'empty';
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  if (units && value) return formatAmount(Number(value), units);
  return setting?.kind === 'choice' ? formatName(String(value)).toLowerCase() : String(value) || 'empty';
}
