import { account } from '../../state/account.svelte';
import type { Follower } from '../../state/events.svelte';
import { router } from '../../state/router.svelte';
import { toasts } from '../../ui/toasts.svelte';

/** Tells those who can approve that someone is waiting. */
export const approvalRequests: Follower = {
  reload() {},
  apply({ type, actor_id, actor_name }) {
    if (type !== 'recording_approval.asked' || actor_id === account.user?.id) return;
    if (!account.can('recording.manage')) return;
    const action = { verb: 'Review', run: () => router.go('admin/approvals') };
    toasts.show({ text: `${actor_name} asks to play a recording.`, tone: 'accent', topic: 'approval', action });
  },
};
