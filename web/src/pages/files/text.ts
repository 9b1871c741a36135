// Between a file's bytes and an editor's text, so that saving changes only what was edited.

import { formatBytes } from '../../ui/format';

export const MAX_TEXT_BYTES = 2 << 20;
const BOM = '\ufeff';

export interface TextFile {
  text: string;
  hasBom: boolean;
  /** With mixed endings, each carriage return stays in the text as a character. */
  ending: 'LF' | 'CRLF' | 'mixed';
}

/** Reads a reply, but no further than the limit: a file may have grown, or state no size. */
export async function bytesOf(response: Response): Promise<Blob> {
  const reader = response.body?.getReader();
  const parts: BlobPart[] = [];
  for (let size = 0; ;) {
    const { value } = (await reader?.read()) ?? {};
    if (!value) return new Blob(parts);
    parts.push(value);
    if ((size += value.length) <= MAX_TEXT_BYTES) continue;
    await reader?.cancel();
    throw tooLarge();
  }
}

export function tooLarge(): Error {
  return new Error(`Only files of up to ${formatBytes(MAX_TEXT_BYTES)} open here.`);
}

export function decode(bytes: Uint8Array): TextFile {
  if (bytes.includes(0)) throw new Error('It is a binary file, or text in UTF-16.');
  let whole: string;
  try {
    whole = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw new Error('It is not text in UTF-8, so saving would damage it.');
  }
  const hasBom = whole.startsWith(BOM);
  const ending = !whole.includes('\r') ? 'LF' : /\r(?!\n)|(?<!\r)\n/.test(whole) ? 'mixed' : 'CRLF';
  const text = whole.slice(hasBom ? 1 : 0);
  return { text: ending === 'CRLF' ? text.replaceAll('\r\n', '\n') : text, hasBom, ending };
}

export function encode({ text, hasBom, ending }: TextFile): Blob {
  return new Blob([hasBom ? BOM : '', ending === 'CRLF' ? text.replaceAll('\n', '\r\n') : text]);
}
