// A plan as its form holds it: prices are in whole units there, so that they stay as typed when the currency changes.

import type { Plan, PlanTerms, PlanType, StripePrices } from '../../api/billing';
import { minorUnits } from './money';

export type PriceKey = keyof PlanTerms & `${string}_price`;

export const PRICES: Record<PriceKey, { label: string; types: PlanType[] }> = {
  monthly_price: { label: 'Monthly price', types: ['recurring', 'usage', 'per_seat'] },
  yearly_price: { label: 'Yearly price', types: ['recurring', 'per_seat'] },
  lifetime_price: { label: 'Price', types: ['lifetime'] },
  usage_price: { label: 'Price of a core-hour', types: ['usage'] },
  seat_price: { label: 'A further seat, monthly', types: ['recurring', 'usage'] },
};

/** Each id is for the plans that can have the price beside it. */
export const STRIPE_IDS: [key: keyof StripePrices, label: string, price: PriceKey][] = [
  ['monthly', 'Monthly price id', 'monthly_price'],
  ['yearly', 'Yearly price id', 'yearly_price'],
  ['lifetime', 'Price id', 'lifetime_price'],
  ['monthly_seat', 'Monthly seat price id', 'seat_price'],
  ['yearly_seat', 'Yearly seat price id', 'seat_price'],
  ['usage', 'Metered price id', 'usage_price'],
  ['meter', 'Event name of its meter', 'usage_price'],
];

const BLANK: PlanTerms = {
  slug: '',
  name: '',
  description: '',
  type: 'free',
  currency: 'usd',
  monthly_price: null,
  yearly_price: null,
  lifetime_price: null,
  usage_price: null,
  features: null,
  limits: {},
  trial_days: 0,
  included_seats: null,
  seat_price: null,
  stripe: {
    monthly: null,
    yearly: null,
    lifetime: null,
    monthly_seat: null,
    yearly_seat: null,
    usage: null,
    meter: null,
  },
  is_offered: true,
  is_retired: false,
  is_default: false,
};

export function takes({ type }: PlanTerms, price: PriceKey): boolean {
  return PRICES[price].types.includes(type);
}

/** Without what the server adds, which it does not take back. */
export function termsIn(plan: Plan): PlanTerms {
  return Object.fromEntries(Object.entries(plan).filter(([key]) => key in BLANK)) as PlanTerms;
}

function withPrices(terms: PlanTerms, convert: (price: number, key: PriceKey) => number | null): PlanTerms {
  const prices = (Object.keys(PRICES) as PriceKey[]).map((key) => {
    const price = terms[key];
    return [key, typeof price === 'number' ? convert(price, key) : null];
  });
  return { ...terms, ...Object.fromEntries(prices) };
}

export function draftOf(plan?: Plan): PlanTerms {
  const terms = structuredClone(plan ? termsIn(plan) : BLANK);
  return withPrices(terms, (price) => price / minorUnits(terms.currency));
}

/** What the form hides for the plan's type is left out. */
export function termsOf(draft: PlanTerms): PlanTerms {
  const ids = STRIPE_IDS.map(([key, , price]) => [key, (takes(draft, price) && draft.stripe[key]?.trim()) || null]);
  return {
    ...withPrices(draft, (price, key) => (takes(draft, key) ? Math.round(price * minorUnits(draft.currency)) : null)),
    currency: draft.currency.toLowerCase(),
    stripe: Object.fromEntries(ids),
    is_default: draft.is_default && draft.type === 'free',
  };
}
