import { api } from '../../api';
import type { User } from '../../api/types';
import { account } from '../../state/account.svelte';
import { confirm } from '../../ui/confirm.svelte';
import type { MenuItem } from '../../ui/Menu.svelte';
import { showError } from '../../ui/toasts.svelte';

export function labelOf({ email, name }: Pick<User, 'email' | 'name'>): string {
  return email ?? name;
}

function confirmDisable(user: User): void {
  confirm({
    title: `Disable ${labelOf(user)}?`,
    text: 'They are shut out of this organization at once, until you enable them again. Their machines stay.',
    verb: 'Disable',
    action: () => api.updateUser(user.id, { is_disabled: true }),
  });
}

function confirmRemove(user: User, onremoved?: () => void): void {
  confirm({
    title: `Remove ${labelOf(user)}?`,
    text: 'Their logins and tokens here end, and their machines stay. If they are in no other organization, their account is deleted.',
    verb: 'Remove',
    action: () => api.removeUser(user.id).then(onremoved),
  });
}

/** What the user may do to a member. The owner can be neither shut out nor given another role. */
export function actionsOnMember(user: User, onedit: () => void, onremoved?: () => void): MenuItem[] {
  if (user.role === 'owner') return [];
  const isOther = user.id !== account.user?.id;
  const canUpdate = account.can('member.update');
  const standing: MenuItem = user.is_disabled
    ? { text: 'Enable', run: () => api.updateUser(user.id, { is_disabled: false }).catch(showError) }
    : { text: 'Disable', run: () => confirmDisable(user) };
  return [
    canUpdate && { text: 'Role and permissions', run: onedit },
    canUpdate && isOther && standing,
    account.can('member.remove') && { text: 'Remove', danger: true, run: () => confirmRemove(user, onremoved) },
  ].filter((item) => item !== false);
}
