// What the palette offers.

import type { Findings, Found, FoundKind } from '../../api/search';
import type { Template } from '../../api/templates';
import { routeOf, sectionsIn, type Place } from '../../app/routes';
import { account } from '../../state/account.svelte';
import { machines } from '../../state/machines';
import { isDark, isFavourite, preferences } from '../../state/preferences.svelte';
import { router } from '../../state/router.svelte';
import { formatParts } from '../../ui/format';
import type { IconName } from '../../ui/icons';
import { creation, newSandbox } from '../sandbox/new-sandbox.svelte';

const MAX_RECENT_SHOWN = 5;
const MAX_NAME_CHARS = 60;

export interface Entry {
  icon: IconName;
  text: string;
  detail?: string;
  /** Choosing it puts this into the field. */
  query?: string;
  run?: () => void;
  /** The palette stays open after `run`. */
  stays?: boolean;
}

export interface Group {
  title: string;
  entries: Entry[];
  /** Choosing one of them puts the search into the history. */
  isFound?: boolean;
}

export const KINDS: Record<FoundKind, { title: string; icon: IconName; path: (id: string) => string }> = {
  machine: { title: 'Machines', icon: 'terminal', path: (id) => `machines/${id}` },
  template: { title: 'Templates', icon: 'layers', path: (id) => `templates/${id}` },
  snippet: { title: 'Snippets', icon: 'braces', path: () => 'snippets' },
  recording: { title: 'Recordings', icon: 'record', path: (id) => `recordings/${id}` },
  user: { title: 'Users', icon: 'user', path: (id) => `admin/members/${id}` },
};

const PLACES: Record<Place, string> = { main: '', menu: '', account: 'Account', admin: 'Administration' };

function entryOf({ kind, id, name, detail }: Omit<Found, 'created_at'>): Entry {
  const { icon, path } = KINDS[kind];
  // Those who have no page for a user get what that user has shared with them.
  const effect =
    kind === 'user' && !routeOf(path(id)) ? { query: `owner:${detail || id} ` } : { run: () => router.go(path(id)) };
  return { icon, text: name, detail: formatParts([kind, detail !== name && detail]), ...effect };
}

function machineEntries(ids: string[]): Entry[] {
  return ids
    .flatMap((id) => machines.find(id) ?? [])
    .map(({ id, name, state }) => entryOf({ kind: 'machine', id, name, detail: state }));
}

function commands(): Entry[] {
  const entries: (Entry | false)[] = [
    account.can('machine.create') && { icon: 'plus', text: 'New sandbox', run: newSandbox },
    account.can('machine.create') && { icon: 'sliders', text: 'Custom sandbox', run: () => (creation.isAsking = true) },
    { icon: 'eye', text: 'Toggle theme', run: () => (preferences.theme = isDark() ? 'light' : 'dark') },
    preferences.recent_searches.length > 0 && {
      icon: 'trash',
      text: 'Clear search history',
      run: () => (preferences.recent_searches = []),
      stays: true,
    },
  ];
  const pages = (Object.keys(PLACES) as Place[]).flatMap((place) =>
    sectionsIn(place).map(({ title, path }): Entry => ({
      icon: 'arrow',
      text: `Go to ${title}`,
      detail: PLACES[place],
      run: () => router.go(path),
    })),
  );
  return [...entries.filter((entry) => entry !== false), ...pages];
}

function saving(q: string): Entry {
  const others = preferences.saved_searches.filter((saved) => saved.q !== q);
  const isSaved = others.length < preferences.saved_searches.length;
  return {
    icon: isSaved ? 'trash' : 'star',
    text: isSaved ? 'Forget this search' : 'Save this search',
    run: () => (preferences.saved_searches = isSaved ? others : [...others, { name: q.slice(0, MAX_NAME_CHARS), q }]),
    stays: true,
  };
}

/** For an empty field. */
export function startingGroups(templates: Template[]): Group[] {
  const { favourites, recent_machines, saved_searches, recent_searches } = preferences;
  const liked = templates
    .filter(isFavourite)
    .map(({ id, name, title }) => entryOf({ kind: 'template', id, name, detail: title }));
  return [
    { title: 'Favourites', entries: [...machineEntries(favourites), ...liked] },
    {
      title: 'Recent machines',
      entries: machineEntries(recent_machines.filter((id) => !isFavourite({ id }))).slice(0, MAX_RECENT_SHOWN),
    },
    {
      title: 'Saved searches',
      entries: saved_searches.map(({ name, q }) => ({
        icon: 'star',
        text: name,
        detail: name === q ? '' : q,
        query: q,
      })),
    },
    {
      title: 'Recent searches',
      entries: recent_searches.slice(0, MAX_RECENT_SHOWN).map((q) => ({ icon: 'replay', text: q, query: q })),
    },
    { title: 'Commands', entries: commands() },
  ];
}

export function groupsFor(q: string, findings?: Findings): Group[] {
  const words = q.toLowerCase().split(/\s+/);
  const matches = ({ text, detail = '' }: Entry): boolean =>
    words.every((word) => ` ${text} ${detail}`.toLowerCase().includes(` ${word}`));
  const results = { title: 'Results', entries: findings?.items.map(entryOf) ?? [], isFound: true };
  const named = { title: 'Commands', entries: commands().filter(matches) };
  // A command is a better match than something that has the words only in its description.
  const isInName = findings?.items[0]?.name.toLowerCase().includes(q.toLowerCase());
  return [
    ...(isInName ? [results, named] : [named, results]),
    {
      title: 'Suggestions',
      entries:
        findings?.suggestions.filter((query) => query !== q).map((query) => ({ icon: 'search', text: query, query })) ??
        [],
    },
    { title: 'This search', entries: [saving(q)] },
  ];
}
