import type { Recording } from '../../api/recordings';

export function originOf({ source, machine_name }: Recording): string {
  if (source === 'import') return 'An imported file';
  return `${source === 'command' ? 'A command' : 'A terminal'} on ${machine_name ?? 'a machine'}`;
}
