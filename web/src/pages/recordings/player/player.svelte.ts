import { isPassing, messageOf } from '../../../api/http';
import type { Moment, Part, Playback, RecordedCommand, Source } from '../../../api/recordings';
import { withMoment, type Note } from './notes';
import type { Stage } from './stage';

export const SPEEDS = [0.25, 0.5, 1, 1.5, 2, 4, 8, 16];
/** What is left of a pause when idle time is skipped. */
const MAX_IDLE_MS = 1000;
/** A hidden page gets no frames, and must not make up for them. */
const MAX_FRAME_MS = 250;
const LIVE_POLL_MS = 1000;

/** A shell prints one where a command starts or ends. */
const hasShellMark = (moment: Moment): boolean => moment.type === 'output' && moment.text.includes('\x1b]133;');

/** Plays a recording part by part, and holds no more than the one that it shows and the next. */
export class Player {
  playback: Playback | undefined = $state.raw();
  position: number = $state(0);
  duration: number = $state(0);
  speed: number = $state(1);
  skipsIdle: boolean = $state(true);
  isPlaying: boolean = $state(false);
  isLoading: boolean = $state(true);
  /** It has shown all that there is, which for a live recording is only for now. */
  isAtEnd: boolean = $state(false);
  error: string | undefined = $state();
  /** Since the start of the part that the last seek led into. */
  notes: Note[] = $state.raw([]);
  readonly commands: RecordedCommand[] = $derived(this.playback?.commands ?? []);
  /** The last one that has started. */
  readonly command: RecordedCommand | undefined = $derived(
    this.commands.findLast(({ at_ms }) => at_ms <= this.position),
  );

  readonly stage: Stage;
  readonly #source: Source;
  #part?: Part;
  #run = new AbortController();
  #wake?: () => void;

  constructor(source: Source, stage: Stage) {
    [this.#source, this.stage] = [source, stage];
  }

  /** Shows this moment, and goes on from there if it is playing. */
  seek(ms: number): void {
    this.stop();
    const { signal } = (this.#run = new AbortController());
    this.position = Math.max(0, Math.min(ms, this.playback ? this.duration : ms));
    [this.error, this.isAtEnd] = [undefined, false];
    this.#play(signal).catch((error: unknown) => {
      if (!signal.aborted) [this.error, this.isLoading] = [messageOf(error), false];
    });
  }

  toggle(): void {
    this.isPlaying = !this.isPlaying;
    if (this.isPlaying && this.isAtEnd && !this.playback?.is_live) this.seek(0);
    this.#wake?.();
  }

  /** Goes to the present of a live recording, and stays there. */
  follow(): void {
    [this.playback, this.isPlaying] = [undefined, true];
    this.seek(Infinity);
  }

  jumpToCommand(direction: -1 | 1): void {
    // While it plays, the command that has just started must not hold back a second jump.
    const before = this.position - (this.isPlaying ? MAX_IDLE_MS * this.speed : 0);
    if (direction < 0) this.seek(this.commands.findLast(({ at_ms }) => at_ms < before)?.at_ms ?? 0);
    else this.seek(this.commands.find(({ at_ms }) => at_ms > this.position)?.at_ms ?? this.duration);
  }

  changeSpeed(step: -1 | 1): void {
    this.speed = SPEEDS[SPEEDS.indexOf(this.speed) + step] ?? this.speed;
  }

  stop(): void {
    this.#run.abort();
    this.#wake?.();
  }

  async #play(signal: AbortSignal): Promise<void> {
    if (!this.playback) this.#take(await this.#load(this.#source.playback(), signal));
    this.position = Math.min(this.position, this.duration);
    let part = await this.#load(this.#partAt(this.position), signal);
    this.notes = [];

    for (let isBlank = true; ;) {
      const { size, keyframe, moments, next } = (this.#part = part);
      if (isBlank) this.stage.restore(size, keyframe);
      // A live recording may have stored nothing yet, not even its size.
      isBlank &&= !keyframe && !moments.length;
      let coming: Promise<Part> | undefined;
      this.duration = Math.max(this.duration, moments.at(-1)?.at_ms ?? 0);
      for (const moment of moments) {
        if (moment.at_ms > this.position) {
          await this.#reach(moment.at_ms, signal);
          if (!coming && typeof next === 'number') (coming = this.#source.part({ from: next })).catch(() => {});
        }
        this.#show(moment);
      }
      await this.stage.settled();
      signal.throwIfAborted();
      if (typeof next !== 'number') return this.#finish(signal);
      part = await this.#load(coming ?? this.#source.part({ from: next }), signal);
      if (part.next === next) part = await this.#awaitLive(next, signal);
    }
  }

  async #partAt(ms: number): Promise<Part> {
    const held = this.#part;
    const isHeld = held && held.from_ms <= ms && ms < (held.moments.at(-1)?.at_ms ?? 0);
    return isHeld ? held : this.#source.part({ at_ms: Math.floor(ms) });
  }

  async #load<Value>(loading: Promise<Value>, signal: AbortSignal): Promise<Value> {
    this.isLoading = true;
    const value = await loading;
    signal.throwIfAborted();
    this.isLoading = false;
    return value;
  }

  #take(playback: Playback): void {
    this.playback = playback;
    this.duration = Math.max(this.duration, playback.duration_ms);
  }

  /** Lets the clock run to this moment. */
  async #reach(ms: number, signal: AbortSignal): Promise<void> {
    while (this.position < ms) {
      await this.#whilePaused(signal);
      const before = performance.now();
      await new Promise(requestAnimationFrame);
      signal.throwIfAborted();
      const passed = Math.min(performance.now() - before, MAX_FRAME_MS) * this.speed;
      const from = this.skipsIdle ? Math.max(this.position, ms - MAX_IDLE_MS) : this.position;
      if (this.isPlaying) this.position = Math.min(from + passed, Math.max(ms, this.duration));
    }
  }

  async #whilePaused(signal: AbortSignal): Promise<void> {
    while (!this.isPlaying && !signal.aborted) await new Promise<void>((wake) => (this.#wake = wake));
    signal.throwIfAborted();
  }

  /** Waits for a live recording to grow or end. What comes is late already, so the clock jumps over it. */
  async #awaitLive(from: number, signal: AbortSignal): Promise<Part> {
    this.isAtEnd = true;
    for (;;) {
      await new Promise((passed) => setTimeout(passed, LIVE_POLL_MS));
      await this.#whilePaused(signal);
      const part = await this.#source.part({ from }).catch((error: unknown) => {
        if (!isPassing(error)) throw error;
      });
      if (!part || part.next === from) continue;
      if (part.moments.some(hasShellMark)) this.#take(await this.#source.playback());
      signal.throwIfAborted();
      [this.position, this.isAtEnd] = [Math.max(this.position, part.moments.at(-1)?.at_ms ?? 0), false];
      return part;
    }
  }

  async #finish(signal: AbortSignal): Promise<void> {
    if (this.playback?.is_live) this.#take(await this.#load(this.#source.playback(), signal));
    await this.#reach(this.duration, signal);
    [this.isAtEnd, this.isPlaying] = [true, false];
  }

  #show(moment: Moment): void {
    if (moment.type === 'output' || moment.type === 'echo') this.stage.write(moment.text);
    else if (moment.type === 'resize') this.stage.resize(moment);
    if (moment.type !== 'output') this.notes = withMoment(this.notes, moment);
  }
}
