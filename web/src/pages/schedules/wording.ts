import type { SaveSchedule } from '../../api/schedules';
import { formatMoment, formatName } from '../../ui/format';
import { WEEKDAYS } from './draft';

/** Such as `Mon, Thu at 09:00, Europe/Berlin`. */
export function describeTimes({ repeat, cron, time, date, weekdays, day, timezone }: SaveSchedule): string {
  const days = {
    once: `On ${date}`,
    daily: 'Daily',
    weekly: WEEKDAYS.filter((weekday) => weekdays?.includes(weekday))
      .map(formatName)
      .join(', '),
    monthly: `On day ${day} of each month`,
  };
  return `${!repeat || repeat === 'cron' ? `Cron ${cron}` : `${days[repeat]} at ${time}`}, ${timezone ?? 'UTC'}`;
}

/** In the user's zone, unless another is given. */
export function formatRun(time: string, timeZone?: string): string {
  const parts = {
    weekday: 'short',
    year: 'numeric',
    month: 'short',
    day: 'numeric',
    hour: 'numeric',
    minute: '2-digit',
  } as const;
  return formatMoment(time, { ...parts, timeZoneName: 'short', ...(timeZone && { timeZone }) });
}
