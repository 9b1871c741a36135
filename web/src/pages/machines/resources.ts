import type { Machine } from '../../api/types';
import { BYTES, CORES, formatAmount, formatBytes } from '../../ui/format';

export function formatResources({ kind, cpu, memory }: Machine): string {
  const size = kind === 'host' ? formatBytes(Number(memory)) : formatAmount(Number(memory), BYTES);
  return `${formatAmount(Number(cpu), CORES)} · ${size}`;
}
