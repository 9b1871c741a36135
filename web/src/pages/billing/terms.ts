// A plan's terms, in words.

import type { BillingInterval, PlanTerms, PlanType, Subscription } from '../../api/billing';
import { formatCount, formatDay } from '../../ui/format';
import { formatMoney } from './money';

export const TYPES: Record<PlanType, { title: string; hint: string }> = {
  free: { title: 'Free', hint: 'Nothing is paid.' },
  recurring: { title: 'Recurring', hint: 'Paid each month or each year.' },
  lifetime: { title: 'Lifetime', hint: 'Paid once. Its terms never change.' },
  usage: { title: 'By usage', hint: 'CPU time is paid for, beside any fixed price.' },
  per_seat: { title: 'Per seat', hint: 'The price is for each seat.' },
};

export const INTERVALS: Record<BillingInterval, string> = { month: 'Monthly', year: 'Yearly' };

function priceFor(plan: PlanTerms, interval: BillingInterval): number | undefined {
  return (interval === 'month' ? plan.monthly_price : plan.yearly_price) ?? undefined;
}

/** Those for which it has a price. */
export function intervalsOf(plan: PlanTerms): BillingInterval[] {
  if (plan.type === 'free' || plan.type === 'lifetime') return [];
  return (['month', 'year'] as const).filter((interval) => priceFor(plan, interval) !== undefined);
}

/** The one that is wanted, if the plan has it. */
export function intervalOf(plan: PlanTerms, wanted: BillingInterval): BillingInterval {
  return intervalsOf(plan).includes(wanted) ? wanted : (intervalsOf(plan)[0] ?? 'month');
}

/** An amount, and what it is for. */
export function priceOf(plan: PlanTerms, wanted: BillingInterval): [amount: string, per: string] {
  const money = (minor?: number | null): string => formatMoney(minor ?? 0, plan.currency);
  if (plan.type === 'free') return ['Free', ''];
  if (plan.type === 'lifetime') return [money(plan.lifetime_price), 'once'];
  const interval = intervalOf(plan, wanted);
  const fixed = priceFor(plan, interval);
  if (plan.type !== 'usage') return [money(fixed), `${plan.type === 'per_seat' ? 'a seat ' : ''}a ${interval}`];
  const usage = money(plan.usage_price);
  return fixed ? [money(fixed), `a ${interval}, and ${usage} a core-hour`] : [usage, 'a core-hour'];
}

export function formatPrice(plan: PlanTerms, interval: BillingInterval): string {
  return priceOf(plan, interval).join(' ').trim();
}

export function sellsSeats({ type, seat_price }: PlanTerms): boolean {
  return type === 'per_seat' || typeof seat_price === 'number';
}

export function seatsOf({ type, included_seats, seat_price, currency }: PlanTerms): string | undefined {
  if (typeof included_seats !== 'number') return;
  const seats = formatCount(included_seats, 'seat');
  if (type === 'per_seat') return `From ${seats}`;
  return typeof seat_price === 'number' ? `${seats}, then ${formatMoney(seat_price, currency)} a month each` : seats;
}

/** What happens to it next. */
export function outlookOf({ renews_at, ends_at }: Subscription): string {
  if (ends_at && !(renews_at && Date.parse(renews_at) < Date.parse(ends_at))) return `Ends on ${formatDay(ends_at)}`;
  if (!renews_at) return 'Has no end';
  return `Renews on ${formatDay(renews_at)}${ends_at ? `, and ends on ${formatDay(ends_at)}` : ''}`;
}
