import { untrack } from 'svelte';
import type { Image, Machine } from '../api/types';
import type { LiveList } from './live-list.svelte';
import { poll } from './poll';

const POLL_MS = 500;

/** Progress has no events, so the items that wait are read again for as long as the calling component lives. */
export function followProgress<Item extends Image | Machine>(
  list: LiveList<Item>,
  get: (id: string) => Promise<Item>,
): void {
  const waiting: Item[] = $derived(list.items?.filter((item) => item.progress || item.state === 'pending') ?? []);
  const isWaiting: boolean = $derived(waiting.length > 0);

  async function refresh(): Promise<void> {
    for (const { id } of waiting) await list.refresh(id, get);
  }

  $effect(() => (isWaiting ? untrack(() => poll(refresh, POLL_MS)) : undefined));
}
