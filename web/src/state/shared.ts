import type { ServerEvent } from '../api/types';
import type { Follower } from './events.svelte';
import { isAbout, Loaded } from './loaded.svelte';

/** A value that several pages need at once, kept for as long as the login lasts. Pass it to `events.follow`. */
export class Shared<Value> extends Loaded<Value> implements Follower {
  readonly #topics: string[];

  constructor(load: () => Promise<Value>, topics: string[]) {
    super(load);
    this.#topics = topics;
  }

  apply(event: ServerEvent): void {
    if (isAbout(event, this.#topics)) this.reload();
  }
}
