import type { Group } from '../../api/types';

export type PlacedGroup = Group & { depth: number };

/** The groups under a parent, each followed by those inside it. `without` is left out, with all that it holds. */
export function asTree(groups: Group[], without?: string, parentId?: string, depth = 0): PlacedGroup[] {
  return groups
    .filter(({ id, parent_id }) => (parent_id ?? undefined) === parentId && id !== without)
    .flatMap((group) => [{ ...group, depth }, ...asTree(groups, without, group.id, depth + 1)]);
}
