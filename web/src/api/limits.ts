import { file, list, page, request, withQuery, type Query } from './http';
import type { components } from './schema';
import type { CreateMachine, Page } from './types';

type Schemas = components['schemas'];

export type Breakdown = 'user' | 'group' | 'image' | 'template' | 'organization';
export type Consumed = Schemas['Consumed'];
export type Consumer = Schemas['Consumer'];
export type Consumption = Schemas['Consumption'];
export type DryRun = Schemas['DryRun'];
export type Extent = Schemas['Extent'];
export type Gauge = Schemas['Gauge'];
export type Limit = Schemas['Limit'];
export type LimitKind = Schemas['LimitKind'];
export type LimitRules = Schemas['LimitRules'];
export type LimitPolicy = Schemas['LimitPolicy'];
export type LimitUnit = Schemas['Unit'];
export type Limits = Schemas['Limits'];
export type Profile = Schemas['Profile'];
export type ProfileFields = Schemas['ProfileFields'];
export type Profiles = Schemas['Profiles'];
export type Quota = Schemas['Quota'];
export type QuotaStatus = Schemas['QuotaStatus'];

/** Where a set of limits is kept. */
export type LimitsPath =
  | `${'users' | 'groups'}/${string}/limits`
  | `${'groups' | 'organizations'}/${string}/pool`
  | 'organization/limits'
  | `platform/${'limits' | 'pool'}`;

/** Who has a quota. */
export type Holder = `${'users' | 'groups'}/${string}` | 'organization';

/** Limits, profiles, and what is used. */
export const limits = {
  kinds: (): Promise<LimitKind[]> => list('limit-kinds'),
  get: (path: LimitsPath): Promise<Limits> => request('GET', path),
  set: (path: LimitsPath, body: Limits): Promise<Limits> => request('PUT', path, body),

  quota: (holder: Holder): Promise<Quota> => request('GET', `${holder}/quota`),
  quotas: (query: Query): Promise<Page<Quota>> => page('quotas', query),
  tryAdmission: (body: CreateMachine): Promise<DryRun> => request('POST', 'admission', body),

  policies: (): Promise<Page<LimitPolicy>> => page('limit-policies'),
  createPolicy: (body: LimitRules): Promise<LimitPolicy> => request('POST', 'limit-policies', body),
  updatePolicy: (id: string, body: LimitRules): Promise<LimitPolicy> => request('PUT', `limit-policies/${id}`, body),
  deletePolicy: (id: string): Promise<void> => request('DELETE', `limit-policies/${id}`),

  profiles: (): Promise<Profiles> => request('GET', 'profiles'),
  createProfile: (body: ProfileFields): Promise<Profile> => request('POST', 'profiles', body),
  updateProfile: (id: string, body: ProfileFields): Promise<Profile> => request('PUT', `profiles/${id}`, body),
  deleteProfile: (id: string): Promise<void> => request('DELETE', `profiles/${id}`),

  consumption: (query: Query): Promise<Consumption> => request('GET', withQuery('usage', query)),
  exportConsumption: (query: Query): Promise<Blob> => file(withQuery('usage/export', query)),
};
