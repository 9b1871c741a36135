import { api } from '../../api';
import type { Login, RevokeLogins } from '../../api/types';
import { logOut } from '../../state/leave';
import { confirm } from '../../ui/confirm.svelte';
import { formatCount } from '../../ui/format';
import { showSuccess } from '../../ui/toasts.svelte';
import { formatSoftware } from './client';

const END_REASONS = new Map([
  ['logged_out', 'Logged out'],
  ['revoked', 'Revoked'],
  ['expired', 'Expired'],
  ['idle', 'Idle for too long'],
  ['too_many_logins', 'Made room for a newer login'],
  ['single_login', 'Replaced by a newer login'],
  ['refresh_token_reused', 'An old refresh token was used again'],
  ['password_changed', 'The password was changed'],
  ['device_forgotten', 'Its device was forgotten'],
  ['recovered', 'The account was recovered'],
  ['disabled', 'The user was disabled'],
  ['removed', 'The user was removed'],
]);

/** Any other reason is someone's own words. */
export function formatEndReason(reason: string): string {
  return END_REASONS.get(reason) ?? `“${reason}”`;
}

export function confirmEndLogin({ id, is_current, client, user_name }: Login): void {
  const question = is_current
    ? { title: 'Log out?', text: 'Your shells keep running.', verb: 'Log out', action: logOut }
    : {
        title: 'Revoke this login?',
        text: `${user_name} is logged out of ${formatSoftware(client)} at once.`,
        verb: 'Revoke',
        action: (reason?: string) => api.revokeLogin(id, reason),
      };
  confirm({ ...question, takesReason: true });
}

export function confirmRevokeLogins(title: string, whose: RevokeLogins): void {
  confirm({
    title,
    text: 'They end at once, with their connections. The login that you are using stays, and so do tokens.',
    verb: 'Revoke',
    takesReason: true,
    action: async (reason) =>
      showSuccess(`Revoked ${formatCount((await api.revokeLogins({ ...whose, reason })).count, 'login')}.`),
  });
}
