// Events carry any JSON. This makes lines of text from it.

import type { ServerEvent } from '../../api/types';
import { formatName } from '../../ui/format';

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

/** The few words that say most about it: why it was refused, or what its object is called. */
export function gistOf({ data, result }: ServerEvent): string {
  if (!isRecord(data)) return '';
  if (isRecord(data.to) && result === 'ok') return textOf(data.to.email ?? data.to.name);
  return textOf(
    result === 'refused' ? data.detail : (data.email ?? data.name ?? data.range ?? data.reason ?? data.user_name),
  );
}

export function actorOf({ type, result, actor_name, address }: ServerEvent): string {
  const stranger = result === 'ok' && /^(agent|node|machine)\./.test(type) ? 'Its agent' : 'A visitor';
  return actor_name ?? (address ? stranger : 'Berth');
}
