import { list, page, request, withQuery, type Query } from './http';
import type * as T from './types';

export type SharedPath = `${'machines' | 'terminals'}/${string}`;

/** Live shares, their attendees, and what is said and drawn at a terminal. */
export const shareCalls = {
  shares: (query: Query = {}): Promise<T.Page<T.Share>> => page('shares', query),
  share: (id: string): Promise<T.Share> => request('GET', `shares/${id}`),
  createShare: (path: SharedPath, body: T.CreateShare): Promise<T.Share> => request('POST', `${path}/shares`, body),
  updateShare: (id: string, body: T.UpdateShare): Promise<T.Share> => request('PATCH', `shares/${id}`, body),
  endShare: (id: string): Promise<void> => request('DELETE', `shares/${id}`),
  attendees: (shareId: string): Promise<T.Attendee[]> => list(`shares/${shareId}/attendees`),
  updateAttendee: (id: string, body: T.UpdateAttendee): Promise<T.Attendee> =>
    request('PATCH', `attendees/${id}`, body),
  transferMachine: (id: string, to: string): Promise<void> => request('POST', `machines/${id}/transfer`, { to }),

  joinShare: (code: string, name?: string): Promise<T.Joined> => request('POST', 'attendance', { code, name }),
  attendance: (pass: string, unlike?: string): Promise<T.Attendance> =>
    request('GET', withQuery('attendance', { unlike }), undefined, pass),
  inviteToShare: (pass: string, role: T.ShareRole): Promise<T.ShareInvitation> =>
    request('POST', 'attendance/invitations', { role }, pass),

  notes: (terminalId: string, query: Query, pass?: string): Promise<T.Page<T.Note>> =>
    request('GET', withQuery(`terminals/${terminalId}/notes`, query), undefined, pass),
  createNote: (terminalId: string, body: T.CreateNote, pass?: string): Promise<T.Note> =>
    request('POST', `terminals/${terminalId}/notes`, body, pass),
  deleteNote: (id: string, pass?: string): Promise<void> => request('DELETE', `notes/${id}`, undefined, pass),
  react: (id: string, emoji: string, is_on: boolean, pass?: string): Promise<T.Note> =>
    request('POST', `notes/${id}/reactions`, { emoji, is_on }, pass),
};
