import type { Colleague, Machine } from '../../api/types';
import { isOwn } from '../../state/allowance.svelte';

/** Whose a machine is, unless it is the user's own. */
export function ownerOf(machine: Machine, directory: Colleague[] = []): string | undefined {
  if (isOwn(machine)) return undefined;
  const owner = directory.find(({ id }) => id === (machine.group_id ?? machine.owner_id));
  if (machine.group_id) return owner ? `the group ${owner.name}` : 'a group';
  return owner?.email ?? owner?.name ?? 'someone else';
}
