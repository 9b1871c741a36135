import { list, page, request, withQuery, type Query } from './http';
import type * as T from './types';

const device = (code: string): string => `auth/device/${encodeURIComponent(code)}`;

/** The ways in, and what users keep for themselves. */
export const accountCalls = {
  setupStatus: (): Promise<T.SetupStatus> => request('GET', 'setup'),
  setUp: (body: T.SetupRequest): Promise<T.User> => request('POST', 'setup', body),
  signInMethods: (): Promise<T.SignInMethods> => request('GET', 'auth/methods'),
  logIn: (body: T.SignIn): Promise<T.Me> => request('POST', 'auth/cookie', body),
  logOut: (reason?: string): Promise<void> => request('POST', 'auth/logout', { reason }),
  mailLogin: (email: string): Promise<void> => request('POST', 'auth/email', { email }),
  mailReset: (email: string): Promise<void> => request('POST', 'auth/forgot', { email }),
  resetPassword: (token: string, password: string): Promise<void> => request('POST', 'auth/reset', { token, password }),
  startPasskey: (): Promise<T.Challenge> => request('POST', 'auth/passkey'),
  startSso: (provider: string): Promise<T.SsoFlow> => request('POST', 'auth/sso', { provider }),
  challenge: (): Promise<T.Challenge> => request('POST', 'auth/challenge'),
  verify: (body: T.Verification): Promise<void> => request('POST', 'auth/verify', body),
  deviceRequest: (code: string): Promise<T.DeviceRequest> => request('GET', device(code)),
  answerDevice: (code: string, isApproved: boolean): Promise<void> =>
    request(isApproved ? 'POST' : 'DELETE', device(code)),
  previewInvitation: (token: string): Promise<T.InvitationOffer> => request('POST', 'invitations/preview', { token }),
  acceptInvitation: (body: T.UseInvitation): Promise<T.InvitationOffer> => request('POST', 'invitations/accept', body),

  me: (): Promise<T.Me> => request('GET', 'me'),
  rename: (name: string): Promise<T.Me> => request('PATCH', 'me', { name }),
  changePassword: (body: T.ChangePassword): Promise<void> => request('PUT', 'me/password', body),
  enter: (organization: string): Promise<T.Me> => request('PUT', 'me/organization', { organization }),
  userEvents: (id: string, query: Query): Promise<T.Page<T.ServerEvent>> => page(`users/${id}/events`, query),

  factors: (): Promise<T.Page<T.Factor>> => page('factors'),
  createFactor: (body: T.CreateFactor): Promise<T.Enrollment> => request('POST', 'factors', body),
  confirmFactor: (body: T.ConfirmFactor): Promise<T.BackupCodes> => request('POST', 'factors/confirm', body),
  renewBackupCodes: (): Promise<T.BackupCodes> => request('POST', 'factors/backup-codes'),
  deleteFactor: (id: string): Promise<void> => request('DELETE', `factors/${id}`),

  logins: (query: Query): Promise<T.Page<T.Login>> => page('logins', query),
  revokeLogin: (id: string, reason?: string): Promise<void> => request('DELETE', withQuery(`logins/${id}`, { reason })),
  revokeLogins: (body: T.RevokeLogins): Promise<T.Count> => request('POST', 'logins/revoke', body),
  devices: (): Promise<T.Page<T.Device>> => page('devices'),
  forgetDevice: (id: string): Promise<void> => request('DELETE', `devices/${id}`),

  permissions: (): Promise<T.PermissionArea[]> => list('permissions'),
  tokens: (query: Query): Promise<T.Page<T.Token>> => page('tokens', query),
  createToken: (body: T.CreateToken): Promise<T.NewToken> => request('POST', 'tokens', body),
  rotateToken: (id: string): Promise<T.NewToken> => request('POST', `tokens/${id}/rotate`),
  revokeToken: (id: string): Promise<void> => request('DELETE', `tokens/${id}`),

  embedKeys: (query: Query): Promise<T.Page<T.EmbedKey>> => page('embed-keys', query),
  createEmbedKey: (body: T.CreateEmbedKey): Promise<T.EmbedKey> => request('POST', 'embed-keys', body),
  deleteEmbedKey: (id: string): Promise<void> => request('DELETE', `embed-keys/${id}`),

  sshServer: (): Promise<T.SshServer> => request('GET', 'ssh'),
  sshKeys: (query: Query): Promise<T.Page<T.SshKey>> => page('ssh-keys', query),
  addSshKey: (body: T.AddSshKey): Promise<T.SshKey> => request('POST', 'ssh-keys', body),
  deleteSshKey: (id: string): Promise<void> => request('DELETE', `ssh-keys/${id}`),

  addressRules: (query: Query): Promise<T.Page<T.AddressRule>> => page('address-rules', query),
  createAddressRule: (body: T.CreateAddressRule): Promise<T.AddressRule> => request('POST', 'address-rules', body),
  deleteAddressRule: (id: string): Promise<void> => request('DELETE', `address-rules/${id}`),
};
