import { page, request, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type AssignPlan = Schemas['AssignPlan'];
export type Billing = Schemas['Billing'];
export type BillingInterval = Schemas['BillingInterval'];
export type Checkout = Schemas['Checkout'];
export type Feature = Schemas['Feature'];
export type Invoice = Schemas['Invoice'];
export type Licence = Schemas['Licence'];
export type LicenceReport = Schemas['LicenceReport'];
export type LicenceUse = Schemas['LicenceUse'];
export type NextPage = Schemas['NextPage'];
export type Plan = Schemas['Plan'];
export type PlanTerms = Schemas['PlanTerms'];
export type PlanType = Schemas['PlanType'];
export type Pricing = Schemas['Pricing'];
export type StripePrices = Schemas['StripePrices'];
export type Subscription = Schemas['Subscription'];

/** Plans, subscriptions and the licence. */
export const billing = {
  pricing: (): Promise<Pricing> => request('GET', 'pricing'),
  plans: (): Promise<Page<Plan>> => page('plans'),
  createPlan: (body: PlanTerms): Promise<Plan> => request('POST', 'plans', body),
  updatePlan: (id: string, body: PlanTerms): Promise<Plan> => request('PUT', `plans/${id}`, body),
  deletePlan: (id: string): Promise<void> => request('DELETE', `plans/${id}`),

  subscriptions: (query: Query): Promise<Page<Subscription>> => page('subscriptions', query),
  assign: (organizationId: string, body: AssignPlan): Promise<Subscription> =>
    request('PUT', `organizations/${organizationId}/subscription`, body),
  end: (organizationId: string): Promise<void> => request('DELETE', `organizations/${organizationId}/subscription`),

  own: (): Promise<Billing> => request('GET', 'billing'),
  checkOut: (body: Checkout): Promise<NextPage> => request('POST', 'billing/checkout', body),
  portal: (): Promise<NextPage> => request('POST', 'billing/portal'),
  setSeats: (seats: number): Promise<Billing> => request('PUT', 'billing/seats', { seats }),
  invoices: (query: Query): Promise<Page<Invoice>> => page('billing/invoices', query),

  licence: (): Promise<LicenceReport> => request('GET', 'licence'),
  validateLicence: (key: string): Promise<Licence> => request('POST', 'licence/validate', { key }),
  activateLicence: (key: string): Promise<LicenceReport> => request('PUT', 'licence', { key }),
  removeLicence: (): Promise<void> => request('DELETE', 'licence'),
};
