// Lists that are live for as long as the component that asks for one.

import { onMount } from 'svelte';
import { api } from '../api';
import type { Query } from '../api/http';
import { templates, type Template } from '../api/templates';
import type { Colleague, Group, Image, Node, Role, StoredSecret, Volume } from '../api/types';
import { account } from './account.svelte';
import { events } from './events.svelte';
import { LiveList, type Listed } from './live-list.svelte';
import { follow, followPages, type Loaded, type Pages } from './loaded.svelte';

function followLive<Item extends Listed>(object: string, load: () => Promise<Item[]>): LiveList<Item> {
  const list = new LiveList({ object, load: () => account.ifAllowed(`${object}.read`, load) });
  onMount(() => events.follow(list));
  return list;
}

export const followImages = (): LiveList<Image> => followLive('image', api.images);
export const followSnapshots = (): LiveList<Image> => followLive('snapshot', api.snapshots);
export const followVolumes = (): LiveList<Volume> => followLive('volume', api.volumes);

export function followSecrets(): LiveList<StoredSecret> {
  const list = new LiveList<StoredSecret>({
    object: 'secret',
    load: () => account.ifAllowed('secret.read', api.secrets),
  });
  // An administrator gets the events of everyone's secrets, and only the list tells which are their own.
  const reload = (): void => void list.reload();
  onMount(() => events.follow({ reload, apply: ({ type }) => type.startsWith('secret.') && reload() }));
  return list;
}

/** Members and groups. It stays empty until it is needed, because it may be long. */
export function followDirectory(isNeeded = (): boolean => true): Loaded<Colleague[]> {
  return follow(
    async () => (isNeeded() ? account.ifAllowed('directory.read', api.directory) : []),
    ['member.', 'group.'],
  );
}

export function followGroups(): Loaded<Group[]> {
  return follow(() => account.ifAllowed('directory.read', async () => (await api.groups()).items), ['group.']);
}

/** Gives a group's name for its id, and anything else as it is. */
export function followGroupNames(): (id: string) => string {
  const groups = followGroups();
  return (id) => groups.value?.find((group) => group.id === id)?.name ?? id;
}

/** The templates on offer in a form: the first 500, featured ones first. */
export function followTemplates(query = (): Query => ({})): Loaded<Template[]> {
  const load = async (): Promise<Template[]> => (await templates.list({ ...query(), limit: 500 })).items;
  return follow(() => account.ifAllowed('template.read', load), ['template.', 'catalog_source.']);
}

/** Gives a template's name for its id, and anything else as it is. */
export function followTemplateNames(query: Query = {}): (id: string) => string {
  const offered = followTemplates(() => query);
  return (id) => offered.value?.find((template) => template.id === id)?.name ?? id;
}

export function followRoles(): Loaded<Role[]> {
  return follow(async () => (account.can('directory.read', 'user.read') ? (await api.roles()).items : []), ['role.']);
}

/** What a node has reserved, and what is due for it, changes with its machines. */
export function followNodes(): Pages<Node> {
  return followPages(async () => (account.can('node.read') ? api.nodes() : { items: [] }), ['node.', 'machine.']);
}
