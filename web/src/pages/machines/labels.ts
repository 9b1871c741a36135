import type { Machine } from '../../api/types';

/** Each as `name=value`, or as its name if it has no value. */
export function labelsOf({ labels }: Pick<Machine, 'labels'>): string[] {
  return Object.entries(labels).map(([name, value]) => (value ? `${name}=${value}` : name));
}
