// What is read again as a whole when it may have changed. Unlike a `LiveList`, it can be filtered and paged.

import { onDestroy, onMount, untrack } from 'svelte';
import { messageOf } from '../api/http';
import type { Page, ServerEvent } from '../api/types';
import { events } from './events.svelte';

/** What a table shows. */
export interface Rows<Item> {
  /** Undefined until they have loaded. */
  readonly rows: Item[] | undefined;
  readonly error: string | undefined;
  readonly hasMore?: boolean;
  reload(): unknown;
  more?(): Promise<void>;
}

export class Loaded<Value> {
  value: Value | undefined = $state.raw();
  error: string | undefined = $state();
  readonly #load: () => Promise<Value>;
  #running?: Promise<Value>;
  #isStale = false;

  constructor(load: () => Promise<Value>) {
    this.#load = load;
  }

  /** Loads at once, in place of any load that is running. */
  restart(): Promise<void> {
    return this.take(this.#load());
  }

  /** A burst of these costs two loads. */
  reload(): void {
    if (this.#running) this.#isStale = true;
    else void this.take(this.#load());
  }

  /** Drops a load that is running, and any that was to follow it. */
  stop(): void {
    [this.#running, this.#isStale] = [undefined, false];
  }

  protected async take(loading: Promise<Value>): Promise<void> {
    this.#running = loading;
    const [outcome] = await Promise.allSettled([loading]);
    if (this.#running !== loading) return;
    if (outcome.status === 'fulfilled') [this.value, this.error] = [outcome.value, undefined];
    else this.error = messageOf(outcome.reason);
    const isStale = this.#isStale;
    [this.#running, this.#isStale] = [undefined, false];
    if (isStale) this.reload();
  }
}

type LoadPage<Item> = (page: { cursor?: string }) => Promise<Page<Item>>;

/** As many pages of a list as the user has asked for. */
export class Pages<Item> extends Loaded<Page<Item>> implements Rows<Item> {
  readonly #loadPage: LoadPage<Item>;
  #count = 1;

  constructor(loadPage: LoadPage<Item>) {
    super(async () => {
      let pages = await loadPage({});
      for (let count = 1; count < this.#count && pages.next_cursor; count++) pages = await this.#extend(pages);
      return pages;
    });
    this.#loadPage = loadPage;
  }

  /** Rows that could not be read again may be those of another filter. */
  get rows(): Item[] | undefined {
    return this.error ? undefined : this.value?.items;
  }

  get hasMore(): boolean {
    return Boolean(this.value?.next_cursor);
  }

  restart(): Promise<void> {
    this.#count = 1;
    return super.restart();
  }

  async more(): Promise<void> {
    this.#count++;
    if (this.value?.next_cursor) await this.take(this.#extend(this.value));
  }

  async #extend({ items, next_cursor }: Page<Item>): Promise<Page<Item>> {
    const next = await this.#loadPage({ cursor: next_cursor ?? undefined });
    return { ...next, items: [...items, ...next.items] };
  }
}

/** A topic is how an event's type starts, such as `login.`. */
export function isAbout({ type }: ServerEvent, topics: string[]): boolean {
  return topics.some((topic) => type.startsWith(topic));
}

/** Loads again when state that the load reads changes, after this browser's changes, and on these topics. */
function keepCurrent<Kept extends Loaded<unknown>>(kept: Kept, topics: string[]): Kept {
  const reload = (): void => untrack(() => kept.reload());
  $effect(() => void kept.restart());
  onDestroy(() => kept.stop());
  onMount(() => events.follow({ reload, changed: reload, apply: (event) => isAbout(event, topics) && reload() }, true));
  return kept;
}

/** A value that stays current for as long as the calling component lives. */
export function follow<Value>(load: () => Promise<Value>, topics: string[] = []): Loaded<Value> {
  return keepCurrent(new Loaded(load), topics);
}

export function followPages<Item>(loadPage: LoadPage<Item>, topics: string[] = []): Pages<Item> {
  return keepCurrent(new Pages(loadPage), topics);
}
