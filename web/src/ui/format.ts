import { region } from './region.svelte';

export interface Unit {
  name: string;
  factor: number;
}

/** Smallest first. */
export type Units = [Unit, ...Unit[]];

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86400;

export const COUNT: Units = [{ name: '', factor: 1 }];
export const PERCENT: Units = [{ name: '%', factor: 1 }];
export const CORES: Units = [{ name: 'cores', factor: 1 }];
export const BYTES: Units = [
  { name: 'MiB', factor: 2 ** 20 },
  { name: 'GiB', factor: 2 ** 30 },
];
export const SECONDS: Units = [
  { name: 'seconds', factor: 1 },
  { name: 'minutes', factor: MINUTE },
  { name: 'hours', factor: HOUR },
  { name: 'days', factor: DAY },
];

/** The largest unit that gives a whole number. */
export function bestUnit(value: number, units: Units): Unit {
  return units.findLast(({ factor }) => value >= factor && value % factor === 0) ?? units[0];
}

export function inUnit(value: number, { factor }: Unit): number {
  return Number((value / factor).toFixed(3));
}

function digits(value: number, maximumFractionDigits: number, minimumFractionDigits = 0): string {
  return value.toLocaleString(region.locale, { useGrouping: false, minimumFractionDigits, maximumFractionDigits });
}

export function formatAmount(value: number, units: Units): string {
  const unit = bestUnit(value, units);
  const count = inUnit(value, unit);
  return `${digits(count, 3)} ${count === 1 ? unit.name.replace(/s$/, '') : unit.name}`.trim();
}

/** Such as `1 login` or `3 logins`. */
export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString(region.locale)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Makes `billing_admin` or `login.ended` read as words. */
export function formatName(name: string): string {
  return name
    .replace(/[._]/g, ' ')
    .replace(/\bssh\b/, 'SSH')
    .replace(/^./, (first) => first.toUpperCase());
}

/** A measured size, to about three digits. */
export function formatBytes(bytes: number): string {
  const names = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.max(
    0,
    names.findLastIndex((_, index) => bytes >= 1024 ** index),
  );
  const count = bytes / 1024 ** power;
  return `${digits(count, count < 100 ? 1 : 0)} ${names[power]}`;
}

export function formatSeconds(seconds: number): string {
  return seconds < MINUTE ? `${seconds} s` : formatDuration(seconds * 1000);
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${ms} ms`;
  if (ms < 59_950) return `${digits(ms / 1000, 1, 1)} s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Such as `5 minutes ago` or `in 2 days`. */
export function formatRelative(secondsAhead: number): string {
  const distance = Math.abs(secondsAhead);
  if (distance < 60) return secondsAhead > 5 ? 'in under a minute' : 'just now';
  const unit = SECONDS.findLast(({ factor }) => distance >= factor * 0.99) ?? SECONDS[0];
  const amount = formatAmount(Math.round(distance / unit.factor) * unit.factor, SECONDS);
  return secondsAhead > 0 ? `in ${amount}` : `${amount} ago`;
}

/** A measured figure, to about three digits if it is small. */
export function formatNumber(value: number): string {
  if (value > 0 && value < 0.01) return `<${digits(0.01, 2)}`;
  return value.toLocaleString(region.locale, { maximumFractionDigits: value < 10 ? 2 : value < 100 ? 1 : 0 });
}

/** In the user's zone; with the day and the time unless other parts are given. */
export function formatMoment(time: string | number, parts?: Intl.DateTimeFormatOptions): string {
  return new Date(time).toLocaleString(region.locale, { timeZone: region.timeZone, ...parts });
}

/** The day in UTC, by which usage and billing count. */
export function formatDay(time: string): string {
  return new Date(time).toLocaleDateString(region.locale, { dateStyle: 'medium', timeZone: 'UTC' });
}

/** Joins the parts that there are. */
export function formatParts(parts: unknown[]): string {
  return parts.filter(Boolean).join(' · ');
}
