import { file, list, page, request, withQuery, type Query } from './http';
import type * as T from './types';

/** Where levels are granted: on a machine or a template, or in a group. */
export type GrantsPath = `${'machines' | 'templates'}/${string}/grants` | `groups/${string}/members`;

/** People, their organizations, and the platform. */
export const adminCalls = {
  directory: (): Promise<T.Colleague[]> => list('directory'),
  users: (query: Query): Promise<T.Page<T.User>> => page('users', query),
  user: (id: string): Promise<T.User> => request('GET', `users/${id}`),
  createUser: (body: T.CreateUser): Promise<T.User> => request('POST', 'users', body),
  createServiceAccount: (name: string, role: string): Promise<T.User> =>
    request('POST', 'service-accounts', { name, role }),
  updateUser: (id: string, body: T.UpdateUser): Promise<T.User> => request('PATCH', `users/${id}`, body),
  removeUser: (id: string): Promise<void> => request('DELETE', `users/${id}`),
  invitations: (query: Query): Promise<T.Page<T.Invitation>> => page('invitations', query),
  invite: (body: T.CreateInvitation): Promise<T.NewInvitation> => request('POST', 'invitations', body),
  withdrawInvitation: (id: string): Promise<void> => request('DELETE', `invitations/${id}`),

  groups: (): Promise<T.Page<T.Group>> => page('groups'),
  createGroup: (body: T.GroupFields): Promise<T.Group> => request('POST', 'groups', body),
  updateGroup: (id: string, body: T.GroupFields): Promise<T.Group> => request('PATCH', `groups/${id}`, body),
  deleteGroup: (id: string): Promise<void> => request('DELETE', `groups/${id}`),
  grants: (path: GrantsPath): Promise<T.Grant[]> => list(path),
  setGrant: (path: GrantsPath, id: string, level: T.Level): Promise<T.Grant> =>
    request('PUT', `${path}/${id}`, { level }),
  deleteGrant: (path: GrantsPath, id: string): Promise<void> => request('DELETE', `${path}/${id}`),

  roles: (): Promise<T.Page<T.Role>> => page('roles'),
  createRole: (body: T.CreateRole): Promise<T.Role> => request('POST', 'roles', body),
  updateRole: (id: string, body: T.UpdateRole): Promise<T.Role> => request('PATCH', `roles/${id}`, body),
  deleteRole: (id: string): Promise<void> => request('DELETE', `roles/${id}`),

  organization: (): Promise<T.Organization> => request('GET', 'organization'),
  updateOrganization: (body: T.UpdateOrganization): Promise<T.Organization> => request('PATCH', 'organization', body),
  transferOrganization: (user_id: string): Promise<T.Organization> =>
    request('POST', 'organization/transfer', { user_id }),

  providers: (): Promise<T.Page<T.Provider>> => page('providers'),
  createProvider: (body: T.ProviderSettings): Promise<T.Provider> => request('POST', 'providers', body),
  updateProvider: (id: string, body: T.ProviderSettings): Promise<T.Provider> =>
    request('PUT', `providers/${id}`, body),
  deleteProvider: (id: string): Promise<void> => request('DELETE', `providers/${id}`),

  audit: (query: Query): Promise<T.Page<T.ServerEvent>> => page('events', query),
  exportAudit: (query: Query): Promise<Blob> => file(withQuery('events/export', query)),
  verifyAudit: (checkpoint?: string): Promise<T.AuditCheck> => request('POST', 'events/verify', { checkpoint }),

  accounts: (query: Query): Promise<T.Page<T.Account>> => page('accounts', query),
  updateAccount: (id: string, body: T.UpdateAccount): Promise<T.Account> => request('PATCH', `accounts/${id}`, body),
  recoverAccount: (id: string, remove_second_factors: boolean): Promise<T.Link> =>
    request('POST', `accounts/${id}/recover`, { remove_second_factors }),
  organizations: (query: Query): Promise<T.Page<T.Organization>> => page('organizations', query),
  allOrganizations: (): Promise<T.Organization[]> => list('organizations'),
  createOrganization: (name: string, owner?: string): Promise<T.Organization> =>
    request('POST', 'organizations', { name, owner }),
  deleteOrganization: (id: string): Promise<void> => request('DELETE', `organizations/${id}`),
  rotateKey: (): Promise<T.Count> => request('POST', 'secret-key/rotate'),
};
