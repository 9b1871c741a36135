// Events carry any JSON. This makes lines of text from it.

import type { Audience, ServerEvent } from '../../api/types';
import { formatBytes, formatCount, formatName } from '../../ui/format';
import { AUDIENCES } from '../ports/audiences';
import { fairUseIn } from './fair-use';
import { operationIn } from './operations';

export interface FieldChange {
  field: string;
  from: string;
  to: string;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  if (isRecord(value))
    return linesOf(value)
      .map(([name, text]) => `${name}: ${text}`)
      .join('; ');
  return typeof value === 'boolean' ? (value ? 'yes' : 'no') : String(value ?? '');
}

/** A line for each field that has a value, also for those inside others. */
export function linesOf(value: unknown, name = ''): [name: string, text: string][] {
  if (isRecord(value)) return Object.entries(value).flatMap(([key, inner]) => linesOf(inner, `${name} ${key}`.trim()));
  return textOf(value) ? [[formatName(name || 'value'), textOf(value)]] : [];
}

function differences(field: string, from: unknown, to: unknown): FieldChange[] {
  if (isRecord(from) && isRecord(to)) {
    return Object.keys({ ...from, ...to }).flatMap((key) => differences(`${field} ${key}`, from[key], to[key]));
  }
  return textOf(from) === textOf(to) ? [] : [{ field: formatName(field), from: textOf(from), to: textOf(to) }];
}

export function changesIn({ changes }: ServerEvent): FieldChange[] {
  const fields = Object.entries((changes ?? {}) as Record<string, { from: unknown; to: unknown }>);
  return fields.flatMap(([field, { from, to }]) => differences(field, from, to));
}

/** What was done inside a machine, or with a share or a recording, from the data of such an event. */
function useIn(type: string, data: Record<string, unknown>): unknown[] | undefined {
  const { path, to, bytes, port } = data;
  const reason = data.reason && `“${textOf(data.reason)}”`;
  switch (type.split('.')[0]) {
    case 'file':
      return [
        to ? `${textOf(path)} → ${textOf(to)}` : path,
        data.mode,
        typeof bytes === 'number' && formatBytes(bytes),
        data.is_folder && 'whole folder',
      ];
    case 'listing':
      return [path, data.name && `searched for ${textOf(data.name)}`];
    case 'port':
      return [to ? `to ${textOf(to)}` : `at ${textOf(data.at)}`];
    case 'preview':
      return [`port ${textOf(port)}`, AUDIENCES[data.audience as Audience]?.toLowerCase()];
    case 'desktop':
      return [data.is_view_only ? 'view only' : 'with keyboard and pointer'];
    case 'ssh':
      return [data.terminal_id && `to the terminal ${textOf(data.terminal_id)}`, data.at && `at ${textOf(data.at)}`];
    case 'ssh_key':
      return [data.name, data.fingerprint];
    case 'share':
      if (type === 'share.invited') return [`for a ${textOf(data.role)}`];
      return [
        `${data.terminal_id ? 'a terminal of ' : ''}${textOf(data.machine_name)}`,
        isRecord(to) ? `with ${textOf(to.email ?? to.name)}` : 'by link',
        data.role,
        data.is_paused && 'paused',
        data.is_locked && 'typing locked',
      ];
    case 'attendee':
      return [data.name, !data.user_id && 'no account', data.role, data.state, data.is_muted && 'muted'];
    case 'recording':
      if (Array.isArray(data.recording_ids)) return [`hits in ${formatCount(data.recording_ids.length, 'recording')}`];
      if (type === 'recording.redacted')
        return [data.name, `${textOf(data.secret)} masked ${formatCount(Number(data.count), 'time')}`];
      // A whole recording's reason is that of its start.
      return [
        data.name,
        data.form,
        data.by_link && 'through its link',
        (!data.id || type === 'recording.started') && reason,
      ];
    case 'recording_policy':
      return [data.name, data.mode];
    case 'recording_approval':
      return [data.recording_name, `for ${textOf(data.user_name)}`, data.state, reason];
    default:
      return fairUseIn(type, data) ?? operationIn(type, data);
  }
}

/** A program added it, so its type and its data are that program's word and not Berth's. */
export function isCustom({ type }: ServerEvent): boolean {
  return type.startsWith('custom.');
}

/** A program's own type is not worded, so that it cannot read like one of Berth's. */
export function titleOf(event: ServerEvent): string {
  return isCustom(event) ? event.type : formatName(event.type);
}

/** The few words that say most about it: why it was refused, or what its object is called. */
export function gistOf(event: ServerEvent): string {
  const { type, data, result } = event;
  if (isCustom(event)) return textOf(data);
  if (!isRecord(data)) return '';
  const use = result === 'ok' && useIn(type, data);
  if (use) return [...use, data.user && `as ${textOf(data.user)}`].filter(Boolean).map(textOf).join(' · ');
  if (isRecord(data.to) && result === 'ok') return textOf(data.to.email ?? data.to.name);
  return textOf(
    result === 'refused' ? data.detail : (data.email ?? data.name ?? data.range ?? data.reason ?? data.user_name),
  );
}

export function actorOf({ type, result, actor_name, address }: ServerEvent): string {
  const stranger = result === 'ok' && /^(agent|node|machine)\./.test(type) ? 'Its agent' : 'A visitor';
  return actor_name ?? (address ? stranger : 'Berth');
}
