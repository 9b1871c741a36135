import { page, request, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type Repeat = Schemas['Repeat'];
export type SaveSchedule = Schemas['SaveSchedule'];
export type Schedule = Schemas['Schedule'];
export type SchedulePreview = Schemas['SchedulePreview'];
export type Weekday = Schemas['Weekday'];

export const schedules = {
  list: (query: Query): Promise<Page<Schedule>> => page('schedules', query),
  preview: (body: SaveSchedule): Promise<SchedulePreview> => request('POST', 'schedules/preview', body),
  create: (body: SaveSchedule): Promise<Schedule> => request('POST', 'schedules', body),
  update: (id: string, body: SaveSchedule): Promise<Schedule> => request('PUT', `schedules/${id}`, body),
  turn: (id: string, isOn: boolean): Promise<Schedule> =>
    request('POST', `schedules/${id}/${isOn ? 'enable' : 'disable'}`),
  delete: (id: string): Promise<void> => request('DELETE', `schedules/${id}`),
  runs: (id: string, query: Query): Promise<Page<Schemas['ScheduleRun']>> => page(`schedules/${id}/runs`, query),
  createFeed: (): Promise<Schemas['CalendarFeed']> => request('POST', 'calendar-feed'),
  deleteFeed: (): Promise<void> => request('DELETE', 'calendar-feed'),
};
