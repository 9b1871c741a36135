import { api } from '../../api';
import type { Attendee, ServerEvent, Share } from '../../api/types';
import { account } from '../../state/account.svelte';
import type { Follower } from '../../state/events.svelte';
import { machines } from '../../state/machines';
import { router } from '../../state/router.svelte';
import { toasts } from '../../ui/toasts.svelte';
import { openShare } from './guest/ticket';
import { changeAttendee } from './shares';

/** The share of each attendee who waits. */
const knocking = new Map<string, string>();

async function announceKnock({ id, share_id, name, user_id }: Attendee): Promise<void> {
  knocking.set(id, share_id);
  const share = await api.share(share_id);
  // An administrator gets the events of everyone's shares.
  const owners = [share.user_id, machines.find(share.machine_id)?.owner_id];
  if (!knocking.has(id) || !owners.includes(account.user?.id)) return;
  toasts.show({
    topic: id,
    text: `${name}${user_id ? '' : ' (no account)'} asks to join ${share.machine_name}.`,
    tone: 'accent',
    lasting: true,
    action: { verb: 'Admit', run: () => changeAttendee(id, { state: 'admitted' }) },
  });
}

function withdrawKnocks(attendeeOrShareId: string): void {
  for (const [id, shareId] of knocking) {
    if (id !== attendeeOrShareId && shareId !== attendeeOrShareId) continue;
    knocking.delete(id);
    toasts.withdraw(id);
  }
}

/** Only the list tells whether the user is in the group that a share is for. The start page shows it already. */
async function announceShare({ id, to, user_id }: Share): Promise<void> {
  if (!to || user_id === account.user?.id || router.path === '') return;
  const share = (await api.shares()).items.find((other) => other.id === id);
  if (!share) return;
  const text = `${share.user_name} shares ${share.terminal_id ? 'a terminal on ' : ''}${share.machine_name} with you.`;
  toasts.show({ topic: id, text, tone: 'accent', action: { verb: 'Join', run: () => openShare(share) } });
}

async function apply({ type, object_id, data }: ServerEvent): Promise<void> {
  if (type === 'share.created') await announceShare(data as Share);
  else if (type === 'attendee.joined' && (data as Attendee).state === 'waiting') await announceKnock(data as Attendee);
  else if (type === 'share.ended' || (type === 'attendee.updated' && (data as Attendee).state !== 'waiting'))
    withdrawKnocks(object_id);
}

/** Tells the user who knocks, and what is newly shared with them. A notice that fails is still in the lists. */
export const shareNotices: Follower = { reload: () => {}, apply: (event) => void apply(event).catch(() => {}) };
