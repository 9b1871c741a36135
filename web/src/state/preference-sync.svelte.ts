// Keeps the preferences equal to the server's. Only what has changed here is sent, so devices do not undo each other.

import { untrack } from 'svelte';
import { isPassing } from '../api/http';
import { storedPreferences, type Preferences } from '../api/search';
import { showError } from '../ui/toasts.svelte';
import { account } from './account.svelte';
import { events } from './events.svelte';
import { device, DEVICE, PERSONAL, preferences, remember } from './preferences.svelte';

type Fields = Record<string, unknown>;

const isFields = (value: unknown): value is Fields => value instanceof Object && !Array.isArray(value);
const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** A merge patch, or nothing if there is no difference. */
function changesFrom(before: Fields, after: Fields): Fields | undefined {
  const changes = Object.entries(after).flatMap(([name, value]) => {
    const old = before[name];
    const change = isFields(old) && isFields(value) ? changesFrom(old, value) : isSame(old, value) ? undefined : value;
    return change === undefined ? [] : [[name, change]];
  });
  return changes.length ? Object.fromEntries(changes) : undefined;
}

/** Takes the server's value of each field that is still as it was when the request left. */
function adopt(local: Fields, sent: Fields, reply: Fields): void {
  for (const [name, value] of Object.entries(local)) {
    const [before, theirs] = [sent[name], reply[name]];
    if (isFields(value) && isFields(before) && isFields(theirs)) adopt(value, before, theirs);
    else if (isSame(value, before) && !isSame(value, theirs)) local[name] = theirs;
  }
}

class Sync {
  /** Until then, the lists and the defaults for a sandbox are empty. */
  isLoaded: boolean = $state(false);
  #agreed: Preferences = $state.snapshot(preferences);
  #queue: Promise<void> = Promise.resolve();
  #isStopped = false;

  /** Sends what has changed, and takes what the server has. One runs at a time. */
  exchange(evenIfUnchanged: boolean): Promise<void> {
    return (this.#queue = this.#queue.then(() => this.#exchange(evenIfUnchanged)));
  }

  stop(): void {
    this.#isStopped = true;
  }

  async #exchange(evenIfUnchanged: boolean): Promise<void> {
    const sent = $state.snapshot(preferences);
    const changes = changesFrom(this.#agreed, sent);
    if (this.#isStopped || !(changes || evenIfUnchanged)) return;
    try {
      this.#agreed = await (changes ? storedPreferences.change(changes) : storedPreferences.get());
      this.isLoaded = !this.#isStopped;
    } catch (error) {
      // A change that has not arrived goes with the next exchange. A refused one is taken back.
      if (!changes || isPassing(error)) return;
      showError(error);
    }
    if (!this.#isStopped) adopt(preferences, sent, this.#agreed);
  }
}

let sync: Sync | undefined = $state.raw();

/** For whoever is logged in. Call it from the root component. */
export function syncPreferences(): void {
  const userId: string | undefined = $derived(account.isBarred ? undefined : account.user?.id);
  $effect(() => (userId ? untrack(start) : undefined));
  $effect(() => {
    // Reading all of them is what makes this run on any change.
    $state.snapshot(preferences);
    void sync?.exchange(false);
  });
}

function start(): () => void {
  const started = (sync = new Sync());
  const reload = (): void => void started.exchange(true);
  const unfollow = events.follow({ reload, apply: ({ type }) => type === 'preferences.updated' && reload() }, true);
  reload();
  return () => {
    unfollow();
    started.stop();
    sync = undefined;
    Object.assign(preferences, PERSONAL);
  };
}

/** Runs an action once the server's preferences are here, which is at once but for a page's first moment. */
export async function withPreferences<Result>(action: () => Result): Promise<Awaited<Result>> {
  if (!sync?.isLoaded) await sync?.exchange(true);
  return await action();
}

export function rememberMachine(id: string): void {
  untrack(() => void withPreferences(() => remember('recent_machines', id)));
}

export async function resetPreferences(): Promise<void> {
  await sync?.exchange(false);
  await storedPreferences.reset();
  Object.assign(device, DEVICE);
  await sync?.exchange(true);
}
