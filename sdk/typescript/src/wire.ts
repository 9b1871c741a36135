import { NotFoundError } from './errors.js';
import type { components } from './schema.js';

/** The API's types by name, as in `Schemas['Machine']`. */
export type Schemas = components['schemas'];
export type Query = Record<string, string | number | boolean | undefined>;

const KEYS = new Map(
  Object.entries({
    enter: '\r',
    tab: '\t',
    escape: '\x1b',
    backspace: '\x7f',
    space: ' ',
    up: '\x1b[A',
    down: '\x1b[B',
    right: '\x1b[C',
    left: '\x1b[D',
    home: '\x1b[H',
    end: '\x1b[F',
    delete: '\x1b[3~',
    pageup: '\x1b[5~',
    pagedown: '\x1b[6~',
  }),
);

export function route(collection: string, name: string): string {
  // URLs have no way to escape these, and nothing has such a name.
  if (['', '.', '..'].includes(name)) throw new NotFoundError('not_found', 'Nothing has this name.', 404);
  return `${collection}/${encodeURIComponent(name)}`;
}

export function key(name: string): string {
  if (/^ctrl-[@-_]$/i.test(name)) return String.fromCharCode(name.charCodeAt(5) & 31);
  const text = KEYS.get(name.toLowerCase());
  if (!text) throw new RangeError(`There is no key "${name}". Names are like Enter, Escape, Up and Ctrl-C.`);
  return text;
}

/** A copy, which the caller cannot change while it waits to be sent. */
export function toBytes(data: string | Uint8Array): Uint8Array<ArrayBuffer> {
  return typeof data === 'string' ? new TextEncoder().encode(data) : new Uint8Array(data);
}

/** `crypto.randomUUID` is missing on pages without TLS. */
export function randomName(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join('-');
}
