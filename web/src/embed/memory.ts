import { readStored, writeStored } from '../state/storage';

/** What a widget has been given by the server. It never holds a token. */
export interface Held {
  code?: string;
  pass?: string;
  machineId?: string;
  terminalId?: string;
  expiresAt?: string;
}

const inUse = new Set<string>();

/** What the tab remembers for one widget, so that a reload returns to its terminal. */
export class Memory {
  held: Held;
  readonly #slot: string;
  #isReleased = false;

  /** Widgets of the same name on one page are told apart by their order. */
  constructor(name: string) {
    let order = 0;
    while (inUse.has(`embed ${order} ${name}`)) order++;
    this.#slot = `embed ${order} ${name}`;
    this.held = readStored(this.#slot, 'sessionStorage');
    inUse.add(this.#slot);
  }

  keep(held: Held): void {
    this.held = held;
    if (!this.#isReleased) writeStored(this.#slot, held, 'sessionStorage');
  }

  /** Leaves an empty slot to the next widget. What is held stays readable, for cleaning up. */
  release(): void {
    this.#isReleased = true;
    writeStored(this.#slot, {}, 'sessionStorage');
    inUse.delete(this.#slot);
  }
}
