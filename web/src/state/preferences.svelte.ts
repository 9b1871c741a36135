import { WebglAddon } from '@xterm/addon-webgl';
import { MediaQuery } from 'svelte/reactivity';
import type { Preferences } from '../api/search';
import type { TerminalOptions } from '../terminal/options';
import { PALETTES, type Palette } from '../terminal/palettes';
import { setRegion } from '../ui/region.svelte';
import { readStored, writeStored } from './storage';

export const FONT_SIZES = [10, 11, 12, 13, 14, 15, 16, 18, 20, 24, 28];
const MAX_FAVOURITES = 200;
const MAX_RECENT = 20;

/** The browser has a copy of these, for the first paint and for guests. */
const LOOK = { theme: 'system', density: 'comfortable', locale: null, timezone: null } as const;
// WebGL rounds a cell down to whole pixels, which crowds the letters at 13.
const TERMINAL = { palette: 'auto', font_size: 14, screen_reader: false, predict_echo: true, long_command_seconds: 10 };
/** These must not stay behind on a shared computer. */
export const PERSONAL = {
  default_template: null,
  default_cpu: null,
  default_memory: null,
  favourites: [],
  recent_machines: [],
  saved_searches: [],
  recent_searches: [],
} satisfies Partial<Preferences>;
export const DEVICE = { webgl: true, desktopNotices: false };

const systemIsDark = new MediaQuery('prefers-color-scheme: dark');

/** Change them in place: `syncPreferences` tells the server. */
export const preferences: Preferences = $state({
  ...load('preferences', LOOK),
  terminal: load('terminal', TERMINAL),
  ...PERSONAL,
});
/** The choices that belong to this browser alone. */
export const device: typeof DEVICE = $state(load('device', DEVICE));

function load<Values extends Record<string, unknown>>(key: string, defaults: Values): Values {
  const usable = Object.entries(readStored(key)).filter(
    ([name, value]) => name in defaults && typeof value === typeof (defaults[name] ?? ''),
  );
  return { ...defaults, ...Object.fromEntries(usable) };
}

/** Applies and stores the preferences from now on. Call it from the root component. */
export function keepPreferences(): void {
  $effect(() => {
    const { theme, density, locale, timezone } = preferences;
    Object.assign(document.documentElement.dataset, { appearance: theme, density });
    setRegion(locale, timezone);
    writeStored('preferences', { theme, density, locale, timezone });
  });
  $effect(() => writeStored('terminal', preferences.terminal));
  $effect(() => writeStored('device', device));
}

export function isDark(): boolean {
  return preferences.theme === 'system' ? systemIsDark.current : preferences.theme === 'dark';
}

export function isFavourite({ id }: { id: string }): boolean {
  return preferences.favourites.includes(id);
}

/** The oldest gives way, since those of deleted things cannot be taken out by hand. */
export function toggleFavourite(item: { id: string }): void {
  const others = preferences.favourites.filter((id) => id !== item.id);
  preferences.favourites = isFavourite(item) ? others : [item.id, ...others].slice(0, MAX_FAVOURITES);
}

export function remember(list: 'recent_machines' | 'recent_searches', entry: string): void {
  preferences[list] = [entry, ...preferences[list].filter((other) => other !== entry)].slice(0, MAX_RECENT);
}

export function terminalOptions(): TerminalOptions {
  const { palette, font_size, screen_reader, predict_echo } = preferences.terminal;
  return {
    palette: (PALETTES as Record<string, Palette>)[palette] ?? PALETTES[isDark() ? 'Berth dark' : 'Berth light'],
    fontFamily: getComputedStyle(document.documentElement).getPropertyValue('--font-mono'),
    fontSize: font_size > 0 ? font_size : TERMINAL.font_size,
    screenReader: screen_reader,
    webgl: device.webgl ? WebglAddon : undefined,
    predictEcho: predict_echo,
  };
}
