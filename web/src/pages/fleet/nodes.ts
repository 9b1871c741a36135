import type { Node } from '../../api/types';
import { CORES, formatAmount, formatBytes, formatName } from '../../ui/format';
import { labelsOf } from '../machines/labels';

/** What tells it from other nodes. */
export function traitsOf({ platform, traits }: Node): string[] {
  const { tier, region, labels, taints } = traits;
  const all = [formatName(tier), region, platform, ...labelsOf({ labels }), ...taints.map((taint) => `taint ${taint}`)];
  return all.filter(Boolean);
}

/** Each amount with its capacity, if it has one. */
export function formatReserved({ reserved, traits: { capacity } }: Node): string {
  const amount = (key: keyof typeof reserved, format: (value: number) => string): string =>
    [reserved[key], capacity[key]].flatMap((value) => (value === null ? [] : format(Number(value)))).join(' of ');
  return [
    `${amount('sandboxes', String)} ${(capacity.sandboxes ?? reserved.sandboxes) === 1 ? 'sandbox' : 'sandboxes'}`,
    amount('cpu', (cores) => formatAmount(cores, CORES)),
    amount('memory', formatBytes),
  ].join(' · ');
}
