import type { Image, Machine } from '../api/types';
import { followHints } from './hints';
import type { LiveList } from './live-list.svelte';

/** Keeps the progress of the items that wait current, for as long as the calling component lives. */
export function followProgress<Item extends Image | Machine>(
  list: LiveList<Item>,
  get: (id: string) => Promise<Item>,
): void {
  const waiting: Item[] = $derived(list.items?.filter((item) => item.progress || item.state === 'pending') ?? []);
  // As text, it stays the same while only their progress changes.
  const ids: string = $derived(waiting.map(({ id }) => id).join());

  // One that is gone meanwhile leaves the list by its event.
  $effect(() => (ids ? followHints(ids.split(','), (id) => void list.refresh(id, get).catch(() => {})) : undefined));
}
