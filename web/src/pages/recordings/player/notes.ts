// What happens in a recording apart from the screen, as lines of text.

import type { Moment } from '../../../api/recordings';
import { formatBytes } from '../../../ui/format';

const MAX_NOTES = 100;
const MAX_KEYS = 200;
/** Keys after a longer pause get a note of their own. */
const TYPING_PAUSE_MS = 5000;
// eslint-disable-next-line no-control-regex
const UNPRINTABLE = /\x1b\[[0-?]*[ -/]*[@-~]|\p{Cc}/gu;

export interface Note {
  at_ms: number;
  text: string;
  isGap?: boolean;
  /** For typing: when it last went on, and what of it was echoed. */
  typing?: { until_ms: number; keys: string };
}

function textOf(moment: Moment): string | undefined {
  switch (moment.type) {
    case 'input':
      return `${moment.by} typed`;
    case 'joined':
      return `${moment.name} joined`;
    case 'left':
      return `${moment.name} left`;
    case 'gap':
      return moment.bytes ? `${formatBytes(moment.bytes)} of output is missing` : 'Output is missing';
    case 'marker':
      return moment.label || 'Marker';
    case 'exit':
      return `The program exited with ${moment.code}`;
  }
}

/** Gives the same list if the moment adds nothing. */
export function withMoment(notes: Note[], moment: Moment): Note[] {
  const { at_ms, type } = moment;
  const last = notes.at(-1);
  const text = textOf(moment);
  if (last?.typing && at_ms - last.typing.until_ms < TYPING_PAUSE_MS && (type === 'echo' || text === last.text)) {
    const keys = last.typing.keys + (type === 'echo' ? moment.text.replace(/\n/g, ' ').replace(UNPRINTABLE, '') : '');
    return notes.with(-1, { ...last, typing: { until_ms: at_ms, keys: keys.slice(0, MAX_KEYS) } });
  }
  if (!text) return notes;
  const typing = type === 'input' ? { until_ms: at_ms, keys: '' } : undefined;
  return [...notes, { at_ms, text, isGap: type === 'gap', typing }].slice(-MAX_NOTES);
}
