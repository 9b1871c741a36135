import type { Machine } from '../../api/types';
import { BYTES, CORES, formatAmount } from '../../ui/format';

export function formatResources({ cpu, memory }: Machine): string {
  return `${formatAmount(Number(cpu), CORES)} · ${formatAmount(Number(memory), BYTES)}`;
}
