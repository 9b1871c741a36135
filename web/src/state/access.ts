import { account } from './account.svelte';
import type { Follower } from './events.svelte';
import { isAbout } from './loaded.svelte';
import { machines } from './machines';

/** The events that can change what a user may see and do. */
export const ACCESS_TOPICS = [
  'grant.',
  'group.',
  'host.',
  'host_access.',
  'machine.transferred',
  'member.updated',
  'organization.',
  'role.',
  'user.updated',
];

async function reconsider(): Promise<void> {
  await account.refresh();
  if (account.user && !account.isBarred) await machines.reload();
}

/** Keeps the user's permissions, and the machines that those let them see, up to date. */
export const access: Follower = {
  reload: () => void account.refresh().catch(() => {}),
  apply: (event) => isAbout(event, ACCESS_TOPICS) && void reconsider().catch(() => {}),
};
