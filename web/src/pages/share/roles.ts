import type { ShareRole } from '../../api/types';

/** Each may do all that those before it may. */
export const ROLES: Record<ShareRole, string> = {
  viewer: 'Watches, and can raise a hand.',
  participant: 'Watches, chats, points and annotates.',
  writer: 'Also types, and so can do all that this shell can.',
  presenter: 'Also types, invites others and leads their view.',
  owner: 'Manages the machine.',
};

const ORDER = Object.keys(ROLES) as ShareRole[];

export function isAtLeast(role: ShareRole | undefined, least: ShareRole): boolean {
  return role !== undefined && ORDER.indexOf(role) >= ORDER.indexOf(least);
}

export function rolesUpTo(most: ShareRole): ShareRole[] {
  return ORDER.filter((role) => isAtLeast(most, role));
}
