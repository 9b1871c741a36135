import { retryDelay } from '../api/socket';
import type { Size } from '../api/types';
import { fetchRoute } from './address';
import type { Emulator } from './emulator';

/** The stream is calm when a period brings fewer bytes than this. */
const CALM_BYTES = 32 << 10;
const CALM_PERIOD_MS = 150;
/** With more live output than this to catch up on, an attempt gives up and waits for calm again. */
const MAX_RETAINED_BYTES = 2 << 20;
/** History is parsed in slices this small, so that live bytes never queue behind it for long. */
const SLICE_BYTES = 48 << 10;
const SWAP_CHECK_MS = 30;

/** A piece of the live stream. A size takes up one offset. */
export type Step = { offset: number; bytes: Uint8Array } | { offset: number; size: Size };

export interface BackfillHost {
  /** Whether anybody could see the history now. */
  worthwhile(): boolean;
  createHidden(size: Size): Emulator;
  /** Shows this emulator in place of the live one; false if this is a bad moment. */
  swap(emulator: Emulator): boolean;
  loading(loading: boolean): void;
}

/**
 * Fills in the history that a snapshot left out. xterm.js cannot prepend lines, so a hidden emulator loads a whole
 * snapshot, catches up with the live stream and then takes the visible one's place.
 */
export class Backfill {
  readonly #host: BackfillHost;
  #abort?: AbortController;
  /** The live stream since the running attempt asked for its snapshot. */
  #retained?: Step[];
  #retainedBytes = 0;
  #recentBytes = 0;
  #liveOffset = 0;

  constructor(host: BackfillHost) {
    this.#host = host;
  }

  /** The live stream has started again at `offset`, without all of its history. */
  start(snapshotUrl: URL, offset: number): void {
    this.#abort?.abort();
    this.#abort = new AbortController();
    this.#retained = undefined;
    this.#liveOffset = offset;
    this.#host.loading(true);
    void this.#run(snapshotUrl, this.#abort.signal);
  }

  stop(): void {
    this.#abort?.abort();
    this.#retained = undefined;
    this.#host.loading(false);
  }

  record(step: Step): void {
    const length = lengthOf(step);
    this.#liveOffset = step.offset + length;
    this.#recentBytes += length;
    this.#retainedBytes += length;
    if (this.#retainedBytes > MAX_RETAINED_BYTES) this.#retained = undefined;
    this.#retained?.push(step);
  }

  async #run(url: URL, signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted;) {
      this.#recentBytes = 0;
      await pause(CALM_PERIOD_MS);
      if (signal.aborted || this.#recentBytes >= CALM_BYTES || !this.#host.worthwhile()) continue;
      const finished = await this.#attempt(url, signal).catch(() => false);
      if (!finished) await pause(retryDelay(failures++));
      else if (!signal.aborted) this.stop();
    }
  }

  /** Returns false if another attempt is needed. */
  async #attempt(url: URL, signal: AbortSignal): Promise<boolean> {
    const retained: Step[] = (this.#retained = []);
    this.#retainedBytes = 0;
    const response = await fetchRoute(url, { signal, priority: 'low', cache: 'no-store' });
    if (!response.ok || !response.body) return response.status < 500;

    const header = (name: string): number => Number(response.headers.get(`Berth-${name}`));
    const offset = header('Offset');
    const hidden = this.#host.createHidden({ cols: header('Cols'), rows: header('Rows') });
    const reader = response.body.getReader();
    let swapped = false;
    try {
      while (!swapped && this.#retained === retained) {
        const { value } = await reader.read();
        if (value) await feed(hidden, value);
        else if (retained.length) await replay(hidden, retained.splice(0), offset);
        else if (this.#retained === retained && this.#liveOffset >= offset && this.#host.swap(hidden)) swapped = true;
        else await pause(SWAP_CHECK_MS);
      }
    } finally {
      if (!swapped) hidden.dispose();
      await reader.cancel();
    }
    return swapped;
  }
}

function lengthOf(step: Step): number {
  return 'bytes' in step ? step.bytes.length : 1;
}

async function feed(emulator: Emulator, bytes: Uint8Array): Promise<void> {
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    await new Promise<void>((parsed) => emulator.write(bytes.subarray(at, at + SLICE_BYTES), parsed));
  }
}

/** Applies the part of the steps that comes after a snapshot taken at `offset`. */
function replay(emulator: Emulator, steps: Step[], offset: number): Promise<void> {
  for (const step of steps.filter((step) => step.offset + lengthOf(step) > offset)) {
    if ('size' in step) emulator.resize(step.size);
    else emulator.write(step.bytes.subarray(Math.max(0, offset - step.offset)));
  }
  return new Promise((parsed) => emulator.enqueue(parsed));
}

function pause(ms: number): Promise<void> {
  return new Promise((resume) => setTimeout(resume, ms));
}
