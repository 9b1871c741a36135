import { messageOf } from '../api/http';
import type { ServerEvent } from '../api/types';
import type { Follower } from './events.svelte';

export interface Listed {
  id: string;
  created_at?: string;
}

export interface Source<Item> {
  /** The first word of its events, such as `machine`. */
  object: string;
  load(): Promise<Item[]>;
  includes?(item: Item): boolean;
}

type Change<Item> = (items: Item[]) => Item[];

/** A list from the server, oldest first, that events keep current. Pass it to `events.follow`. */
export class LiveList<Item extends Listed> implements Follower {
  /** Undefined until it has loaded. */
  items: Item[] | undefined = $state.raw();
  error: string | undefined = $state();
  readonly #source: Source<Item>;
  /** The changes since the running load began, which its reply may or may not include. */
  #sinceLoad?: Change<Item>[];
  readonly #removed: Record<string, true> = {};

  constructor(source: Source<Item>) {
    this.#source = source;
  }

  /** Newest first. */
  get rows(): Item[] | undefined {
    return this.items?.toReversed();
  }

  async reload(): Promise<void> {
    const changes: Change<Item>[] = (this.#sinceLoad = []);
    try {
      const loaded = (await this.#source.load()).sort((a, b) => a.created_at?.localeCompare(b.created_at ?? '') ?? 0);
      if (this.#sinceLoad !== changes) return;
      this.items = changes.reduce((items, change) => change(items), loaded);
      this.error = undefined;
    } catch (error) {
      if (this.#sinceLoad !== changes) return;
      this.error = messageOf(error);
    }
    this.#sinceLoad = undefined;
  }

  apply({ type, object_id, data }: ServerEvent): void {
    if (!type.startsWith(`${this.#source.object}.`)) return;
    if (type.endsWith('.deleted') || type.endsWith('.removed')) return this.remove(object_id);
    const item = data as Item;
    // Some events, such as `machine.out_of_memory`, do not carry their object.
    if (item.id !== object_id || this.#source.includes?.(item) === false) return;
    this.put(item);
  }

  /** Adds or replaces an item of which the server has just told. */
  put(item: Item): void {
    this.add(item);
    this.#change((items) => items.map((old) => (old.id === item.id ? item : old)));
  }

  /** Reads one item again. An event that comes meanwhile wins, because it may be newer than the reply. */
  async refresh(id: string, get: (id: string) => Promise<Item>): Promise<void> {
    const before = this.find(id);
    const item = before && (await get(id));
    if (item) this.#change((items) => items.map((old) => (old === before ? item : old)));
  }

  find(id: string | undefined): Item | undefined {
    return this.items?.find((item) => item.id === id);
  }

  /** Adds what a call just created, unless its events, which may be newer, came first. */
  add(item: Item): void {
    if (this.#removed[item.id]) return;
    this.#change((items) => (items.some(({ id }) => id === item.id) ? items : [...items, item]));
  }

  remove(id: string): void {
    this.#removed[id] = true;
    this.#change((items) => items.filter((item) => item.id !== id));
  }

  /** Forgets everything, for the next login. */
  clear(): void {
    this.items = this.error = this.#sinceLoad = undefined;
  }

  #change(change: Change<Item>): void {
    this.#sinceLoad?.push(change);
    if (this.items) this.items = change(this.items);
  }
}
