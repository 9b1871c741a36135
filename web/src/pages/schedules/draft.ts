import type { Repeat, SaveSchedule, Weekday } from '../../api/schedules';
import type { ParameterValue } from '../../api/templates';
import { ownZone } from '../../ui/region.svelte';

export const WEEKDAYS: Weekday[] = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'];

/** A schedule as a form holds it. It keeps the fields of every way to repeat, so that changing that loses nothing. */
export interface Draft {
  name: string;
  template: string;
  parameters: Record<string, ParameterValue>;
  group: string;
  repeat: Repeat;
  cron: string;
  time: string;
  date: string;
  weekdays: Weekday[];
  day: number;
  timezone: string;
  end_date: string;
  except_dates: { date: string }[];
  prewarm_seconds?: number;
  command: string;
  stop_after_seconds?: number;
  delete_after_seconds?: number;
}

export function draftOf(rules?: SaveSchedule): Draft {
  const given = Object.entries(rules ?? {}).filter(([, value]) => value !== null);
  return {
    ...{ name: '', template: '', parameters: {}, group: '', command: '' },
    ...{ repeat: 'weekly', cron: '0 9 * * 1-5', time: '09:00', date: '', weekdays: ['mon'], day: 1, end_date: '' },
    timezone: rules ? 'UTC' : ownZone(),
    ...Object.fromEntries(given),
    except_dates: rules?.except_dates?.map((date) => ({ date })) ?? [],
  };
}

export function rulesOf(draft: Draft): SaveSchedule {
  const { repeat } = draft;
  const repeats = repeat !== 'once';
  return {
    ...draft,
    name: draft.name.trim() || undefined,
    group: draft.group || undefined,
    cron: repeat === 'cron' ? draft.cron : undefined,
    time: repeat === 'cron' ? undefined : draft.time,
    date: draft.date || undefined,
    weekdays: repeat === 'weekly' ? draft.weekdays : [],
    day: repeat === 'monthly' ? draft.day : undefined,
    end_date: (repeats && draft.end_date) || undefined,
    except_dates: repeats ? draft.except_dates.map(({ date }) => date).filter(Boolean) : [],
    command: draft.command.trim() ? draft.command : undefined,
  };
}
