import { WebglAddon } from '@xterm/addon-webgl';
import { MediaQuery } from 'svelte/reactivity';
import type { TerminalOptions } from '../terminal/options';
import { PALETTES, type Palette, type PaletteName } from '../terminal/palettes';
import { readStored, writeStored } from './storage';

export const FONT_SIZES = [10, 11, 12, 13, 14, 15, 16, 18, 20, 24, 28];

/** The choices that belong to this browser. */
export interface Preferences {
  appearance: 'system' | 'light' | 'dark';
  palette: PaletteName | 'auto';
  fontSize: number;
  screenReader: boolean;
  webgl: boolean;
  predictEcho: boolean;
  longCommandSeconds: number;
  desktopNotices: boolean;
}

const DEFAULTS: Preferences = {
  appearance: 'system',
  palette: 'auto',
  // WebGL rounds a cell down to whole pixels, which crowds the letters at 13.
  fontSize: 14,
  screenReader: false,
  webgl: true,
  predictEcho: true,
  longCommandSeconds: 10,
  desktopNotices: false,
};

const systemIsDark = new MediaQuery('prefers-color-scheme: dark');

export const preferences: Preferences = $state(load());

function load(): Preferences {
  const stored = Object.entries(readStored('preferences'));
  const usable = stored.filter(([key, value]) => typeof value === typeof DEFAULTS[key as keyof Preferences]);
  return { ...DEFAULTS, ...Object.fromEntries(usable) };
}

/** Applies and stores the preferences from now on. Call it from the root component. */
export function keepPreferences(): void {
  $effect(() => {
    document.documentElement.dataset.appearance = preferences.appearance;
    writeStored('preferences', preferences);
  });
}

export function terminalOptions(): TerminalOptions {
  const { appearance, palette, fontSize, screenReader, webgl, predictEcho } = preferences;
  const dark = appearance === 'system' ? systemIsDark.current : appearance === 'dark';
  const chosen = (PALETTES as Record<string, Palette>)[palette];
  return {
    palette: chosen ?? PALETTES[dark ? 'Berth dark' : 'Berth light'],
    fontFamily: getComputedStyle(document.documentElement).getPropertyValue('--font-mono'),
    fontSize: FONT_SIZES.includes(fontSize) ? fontSize : DEFAULTS.fontSize,
    screenReader,
    webgl: webgl ? WebglAddon : undefined,
    predictEcho,
  };
}
