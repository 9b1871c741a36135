import { apiUrl, hooks } from '../api/http';
import { openSocket, retryDelay } from '../api/socket';
import type { ServerEvent } from '../api/types';
import { account } from './account.svelte';

export interface Follower {
  /** Events may have been missed; from now on none is. */
  reload(): void;
  apply(event: ServerEvent): void;
  /** This browser has changed something, of which its user may get no event. */
  changed?(): void;
}

/** The one live event stream of a login. */
class Events {
  /** The stream was lost and is not back yet. */
  lost: boolean = $state(false);
  #followers: Follower[] = [];
  #socket?: WebSocket;
  #failures = 0;
  #retry?: number;

  constructor() {
    hooks.changed = () => this.#followers.forEach((follower) => follower.changed?.());
  }

  /** Opens the stream, in place of any open one. */
  start(): void {
    this.stop();
    const socket = (this.#socket = openSocket(apiUrl('events/stream')));
    socket.onopen = () => {
      this.#failures = 0;
      this.lost = false;
      for (const follower of this.#followers) follower.reload();
    };
    socket.onmessage = ({ data }: MessageEvent<string>) => {
      const event = JSON.parse(data) as ServerEvent;
      // A refusal changes nothing.
      if (event.result !== 'ok') return;
      for (const follower of this.#followers) follower.apply(event);
    };
    socket.onclose = () => {
      this.lost = true;
      this.#retry = window.setTimeout(() => this.start(), retryDelay(this.#failures++));
      // A refused socket does not say why. This call finds out if the login has ended, moved or met a new rule.
      account.refresh().catch(() => {});
    };
  }

  stop(): void {
    clearTimeout(this.#retry);
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = undefined;
  }

  /** Returns the function that stops following. */
  follow(follower: Follower, isLoaded = false): () => void {
    this.#followers.push(follower);
    if (!isLoaded && this.#socket?.readyState === WebSocket.OPEN) follower.reload();
    return () => {
      this.#followers = this.#followers.filter((other) => other !== follower);
    };
  }
}

export const events = new Events();
