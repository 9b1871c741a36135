// Names are the server's raw text, where a byte that is not UTF-8 stands as U+0000 and two hex digits.

import type { FileEntry } from '../../api/types';

/** For people, as in `caf\xe9`. */
export function shown(raw: string): string {
  return raw.replaceAll('\0', '\\x');
}

/** Undoes `shown` for an edited text. Only the bytes that the original had count as bytes. */
export function rawOf(typed: string, original: string): string {
  return typed.replace(/\\x([0-9a-f]{2})/g, (escape, digits: string) =>
    original.includes(`\0${digits}`) ? `\0${digits}` : escape,
  );
}

export function join(folder: string, name: string): string {
  return `${folder.replace(/\/$/, '')}/${name}`;
}

/** Where a typed name or path leads from a folder. */
export function resolve(folder: string, typed: string): string {
  return /^(\/|~\/)/.test(typed) ? typed : join(folder, typed);
}

export function parentOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/')) || '/';
}

/** The folders from the root down to an absolute path. */
export function crumbsOf(path: string): { name: string; path: string }[] {
  const names = path.split('/').filter(Boolean);
  return [
    { name: '/', path: '/' },
    ...names.map((name, at) => ({ name, path: `/${names.slice(0, at + 1).join('/')}` })),
  ];
}

/** What an entry is, or leads to. */
export function kindOf({ type, target_type }: FileEntry): FileEntry['type'] {
  return target_type ?? type;
}
