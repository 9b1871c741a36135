import { region } from '../../ui/region.svelte';

// The API counts in a currency's minor unit: cents of a dollar, but whole yen.

function formatOf(currency: string): Intl.NumberFormat {
  return new Intl.NumberFormat(region.locale, { style: 'currency', currency, trailingZeroDisplay: 'stripIfInteger' });
}

/** How many minor units make one. A code that is still being typed counts as most do. */
export function minorUnits(currency: string): number {
  return /^[a-z]{3}$/i.test(currency) ? 10 ** (formatOf(currency).resolvedOptions().maximumFractionDigits ?? 2) : 100;
}

export function formatMoney(minor: number, currency: string): string {
  return formatOf(currency).format(minor / minorUnits(currency));
}
