import { page, request, withQuery, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type AlertRule = Schemas['AlertRule'];
export type AlertRuleFields = Schemas['AlertRuleFields'];
export type Dashboard = Schemas['Dashboard'];
export type DashboardScope = 'me' | 'organization' | 'platform';
export type HealthStatus = Schemas['HealthStatus'];
export type Measure = Schemas['Measure'];
export type RaisedAlert = Schemas['Alert'];
export type Severity = Schemas['Severity'];
export type StartTimes = Schemas['StartTimes'];

export const monitoring = {
  health: (): Promise<Schemas['Health']> => request('GET', 'health'),
  dashboard: (query: Query): Promise<Dashboard> => request('GET', withQuery('dashboard', query)),
  measures: (): Promise<Page<Measure>> => page('measures'),

  alerts: (query: Query): Promise<Page<RaisedAlert>> => page('alerts', query),
  raise: (body: Schemas['RaiseAlert']): Promise<RaisedAlert> => request('POST', 'alerts', body),
  acknowledge: (id: string): Promise<RaisedAlert> => request('POST', `alerts/${id}/acknowledge`),
  resolve: (id: string): Promise<RaisedAlert> => request('POST', `alerts/${id}/resolve`),

  rules: (): Promise<Page<AlertRule>> => page('alert-rules'),
  createRule: (body: AlertRuleFields): Promise<AlertRule> => request('POST', 'alert-rules', body),
  updateRule: (id: string, body: AlertRuleFields): Promise<AlertRule> => request('PUT', `alert-rules/${id}`, body),
  deleteRule: (id: string): Promise<void> => request('DELETE', `alert-rules/${id}`),
};
