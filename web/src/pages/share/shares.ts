import { api } from '../../api';
import type { Attendee, Share, UpdateAttendee, UpdateShare } from '../../api/types';
import { followPages, type Pages } from '../../state/loaded.svelte';
import { confirm } from '../../ui/confirm.svelte';
import type { MenuItem } from '../../ui/Menu.svelte';
import { showError } from '../../ui/toasts.svelte';
import { rolesUpTo } from './roles';

export function followShares(machineId: () => string | undefined): Pages<Share> {
  return followPages(
    async (page) => (machineId() ? api.shares({ machine: machineId(), ...page }) : { items: [] }),
    ['share.', 'attendee.'],
  );
}

export function isLive({ ended_at }: Share): boolean {
  return !ended_at;
}

export function changeShare({ id }: Share, change: UpdateShare): void {
  api.updateShare(id, change).catch(showError);
}

export function confirmEndShare({ id }: Share): void {
  confirm({
    title: 'End this share?',
    text: 'Its link stops working, its guests are disconnected, and terminals that they opened end.',
    verb: 'End share',
    action: () => api.endShare(id),
  });
}

export function changeAttendee(id: string, change: UpdateAttendee): void {
  api.updateAttendee(id, change).catch(showError);
}

/** The owner's menu on someone who has been let in. */
export function actionsOnAttendee({
  id,
  name,
  role,
  is_muted,
}: Pick<Attendee, 'id' | 'name' | 'role' | 'is_muted'>): MenuItem[][] {
  const remove = (): void =>
    confirm({
      title: `Remove ${name}?`,
      text: 'They are disconnected, and terminals that they opened end. The share’s link goes on working.',
      verb: 'Remove',
      action: () => api.updateAttendee(id, { state: 'removed' }),
    });
  return [
    rolesUpTo('presenter')
      .filter((other) => other !== role)
      .map((other) => ({ text: `Make ${other}`, run: () => changeAttendee(id, { role: other }) })),
    [
      { text: is_muted ? 'Unmute' : 'Mute', run: () => changeAttendee(id, { is_muted: !is_muted }) },
      { text: 'Remove', danger: true, run: remove },
    ],
  ];
}
