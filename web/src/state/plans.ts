import { billing } from '../api/billing';
import { account } from './account.svelte';
import { Shared } from './shared';

export const BILLING_TOPICS = ['plan.', 'subscription.'];

/** Whether the user has anything to do with billing. Most servers have no plans, and then only operators do. */
export const isBilled = new Shared<boolean>(async () => {
  if (!account.can('billing.read')) return false;
  if (account.can('plan.read') || (await billing.pricing()).plans.length) return true;
  const { subscription, default_plan, is_customer } = await billing.own();
  return Boolean(subscription || default_plan || is_customer);
}, BILLING_TOPICS);
