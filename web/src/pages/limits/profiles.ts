import type { Profile } from '../../api/limits';
import { CORES, formatAmount, formatBytes, SECONDS } from '../../ui/format';

export function sizeOf({ cpu, memory, disk }: Pick<Profile, 'cpu' | 'memory' | 'disk'>): string {
  return `${formatAmount(Number(cpu), CORES)}, ${formatBytes(Number(memory))}, ${formatBytes(Number(disk))} disk`;
}

export function boundsOf({ max_ttl_seconds, max_running_machines }: Profile): string[] {
  return [
    typeof max_ttl_seconds === 'number' && `Lives up to ${formatAmount(max_ttl_seconds, SECONDS)}`,
    typeof max_running_machines === 'number' && `${max_running_machines} running for each user`,
  ].filter((part) => part !== false);
}
