// Names are the server's raw text, where a byte that is not UTF-8 stands as U+0000 and two hex digits.

import type { FileEntry } from '../../api/types';

/** Those bytes, and characters that would not show, would reorder the text, or would be lost in an input. */
const UNSEEN = /\0..|[\p{Cc}\p{Bidi_Control}]/gu;
const ESCAPE = /\\(n|x[0-9a-f]{2}|u[0-9a-f]{4})/g;

function escape(unseen: string): string {
  if (unseen.startsWith('\0')) return `\\x${unseen.slice(1)}`;
  return unseen === '\n' ? '\\n' : `\\u${unseen.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** For people, as in `caf\xe9` or `two\nlines`. */
export function shown(raw: string): string {
  return raw.replace(UNSEEN, escape);
}

/** Undoes `shown` for an edited text. Only what the original had counts as escaped. */
export function rawOf(typed: string, original: string): string {
  return typed.replace(ESCAPE, (text) => original.match(UNSEEN)?.find((unseen) => escape(unseen) === text) ?? text);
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
