import type { IBuffer, Terminal } from '@xterm/xterm';

const BACKSPACE = '\x7f';
/** Characters that certainly take one cell: printable Latin, Greek and Cyrillic. */
const NARROW = /^[\x20-\x7e\xa1-\xac\xae-\u024f\u0391-\u03c9\u0400-\u045f]$/;
/** Longer input is a paste, which is not predicted. */
const MAX_KEY_LENGTH = 16;

/** What to draw over one row of the screen until the real echo arrives. */
export interface Prediction {
  row: number;
  col: number;
  /** One for each cell from `col` on; an empty one hides what is below it. */
  cells: string[];
  cursorCol: number;
}

interface Key {
  /** Undefined for a key whose effect cannot be known, such as Enter. */
  char?: string;
  /** The input offset after it. */
  end: number;
}

interface Place {
  line: number;
  col: number;
  cells: string[];
}

/**
 * Guesses the echo of keys that are still on their way, as mosh does. It guesses only after it has seen the program
 * echo a key on this line, and stops at the first thing that it cannot explain. So a password, which follows an Enter
 * and a prompt and is never echoed, is never shown. It only reads the buffer.
 */
export class Predictor {
  /** Sent, and neither echoed nor acknowledged. */
  #pending: Key[] = [];
  #seen?: Place;
  /** Where the present run of echoed keys began; undefined while the program is not known to echo. */
  #echoFromCol?: number;

  typed(text: string, end: number, xterm: Terminal): void {
    if (this.#pending.length === 0) this.observe(xterm);
    const chars = text.length <= MAX_KEY_LENGTH ? [...text] : [];
    const predictable = chars.length > 0 && chars.every((char) => char === BACKSPACE || NARROW.test(char));
    this.#pending.push(...(predictable ? chars.map((char) => ({ char, end })) : [{ end }]));
  }

  /** Any echo of the input before `offset` is on the screen by now, so what is still pending had none. */
  acknowledged(offset: number, xterm: Terminal): void {
    this.observe(xterm);
    const later = this.#pending.filter(({ end }) => end > offset);
    if (later.length < this.#pending.length) this.#echoFromCol = undefined;
    this.#pending = later;
  }

  /** Call after output has been parsed. */
  observe(xterm: Terminal): void {
    const buffer = xterm.buffer.active;
    const before = this.#seen;
    const line = buffer.baseY + buffer.cursorY;
    const moved = before?.line !== line || before.col !== buffer.cursorX;
    const now = (this.#seen = { line, col: buffer.cursorX, cells: visibleCells(buffer, line) });
    if (!moved) return;

    const echoed = before?.line === line ? this.#countEchoed(before, now) : 0;
    this.#pending.splice(0, echoed);
    if (!before || echoed === 0) this.#echoFromCol = undefined;
    // A cursor that merely passes over matching text, as in an editor, is no proof of echo.
    else if (now.cells.slice(before.col, now.col).some((cell, index) => cell !== before.cells[before.col + index])) {
      this.#echoFromCol ??= before.col;
    }
  }

  /** The screen was replaced or resized. */
  distrust(): void {
    this.#seen = this.#echoFromCol = undefined;
  }

  predict(xterm: Terminal): Prediction | undefined {
    const { cursorX, cursorY, baseY, viewportY } = xterm.buffer.active;
    if (this.#echoFromCol === undefined || viewportY !== baseY) return undefined;
    const cells: string[] = [];
    let [col, first] = [cursorX, cursorX];
    for (const { char } of this.#pending) {
      if (char === undefined || (char === BACKSPACE ? col <= this.#echoFromCol : col >= xterm.cols - 1)) break;
      if (char !== BACKSPACE) cells[col++] = char;
      else cells[--col] = '';
      first = Math.min(first, col);
    }
    if (cells.length === 0) return undefined;
    // The cell of the real cursor is covered too, so that only one cursor shows.
    const length = Math.max(cells.length, cursorX + 1) - first;
    return {
      row: cursorY,
      col: first,
      cells: Array.from({ length }, (_, at) => cells[first + at] ?? ''),
      cursorCol: col,
    };
  }

  /** How many pending keys explain the way from one place to the other; zero if none do. */
  #countEchoed(before: Place, now: Place): number {
    const expected = new Map<number, string>();
    let col = before.col;
    for (const [index, { char }] of this.#pending.entries()) {
      if (char === undefined) break;
      if (char === BACKSPACE) expected.delete(--col);
      else expected.set(col++, char);
      if (col === now.col && [...expected].every(([at, char]) => now.cells[at] === char)) return index + 1;
    }
    return 0;
  }
}

function visibleCells(buffer: IBuffer, lineNumber: number): string[] {
  const line = buffer.getLine(lineNumber);
  const reused = buffer.getNullCell();
  return Array.from({ length: line?.length ?? 0 }, (_, col) => {
    const cell = line?.getCell(col, reused);
    return (cell && !cell.isInvisible() && cell.getChars()) || ' ';
  });
}
