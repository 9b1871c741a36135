// Lists that are live for as long as the component that asks for one.

import { onMount } from 'svelte';
import { api } from '../api';
import type { Image, StoredSecret, User, Volume } from '../api/types';
import { events } from './events.svelte';
import { LiveList, type Listed, type Source } from './live-list.svelte';

function follow<Item extends Listed>(source: Source<Item>): LiveList<Item> {
  const list = new LiveList(source);
  onMount(() => events.follow(list));
  return list;
}

export const followImages = (): LiveList<Image> => follow({ object: 'image', load: api.images });
export const followSnapshots = (): LiveList<Image> => follow({ object: 'snapshot', load: api.snapshots });
export const followUsers = (): LiveList<User> => follow({ object: 'user', load: api.users });
export const followVolumes = (): LiveList<Volume> => follow({ object: 'volume', load: api.volumes });

export function followSecrets(): LiveList<StoredSecret> {
  const list = new LiveList<StoredSecret>({ object: 'secret', load: api.secrets });
  // An administrator gets the events of everyone's secrets, and only the list tells which are their own.
  const reload = (): void => void list.reload();
  onMount(() => events.follow({ reload, apply: ({ type }) => type.startsWith('secret.') && reload() }));
  return list;
}
