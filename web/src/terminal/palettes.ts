import type { ITheme } from '@xterm/xterm';

const ANSI_NAMES = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];

export interface Palette extends ITheme {
  background: string;
  foreground: string;
}

/** `normal` and `bright` each list eight colours in ANSI order. */
function palette(background: string, foreground: string, normal: string, bright: string): Palette {
  const named = (colors: string, rename: (name: string) => string): ITheme =>
    Object.fromEntries(ANSI_NAMES.map((name, index) => [rename(name), `#${colors.split(' ')[index]}`]));
  return {
    background,
    foreground,
    cursor: foreground,
    cursorAccent: background,
    selectionBackground: `${foreground}40`,
    ...named(normal, (name) => name),
    ...named(bright, (name) => `bright${name.charAt(0).toUpperCase()}${name.slice(1)}`),
  };
}

const SOLARIZED = [
  '073642 dc322f 859900 b58900 268bd2 d33682 2aa198 eee8d5',
  '586e75 cb4b16 586e75 657b83 839496 6c71c4 93a1a1 fdf6e3',
] as const;

export const PALETTES = {
  'Berth dark': palette(
    '#0d0f12',
    '#d9dee5',
    '252a31 f27878 6fcf97 e7b55b 6fadf5 c49bf2 4fd1bd c5ccd6',
    '6f7a89 ff9a9a 92e3b3 f5cf87 97c5ff d9bbff 82e6d7 ffffff',
  ),
  'Berth light': palette(
    '#ffffff',
    '#1a1f26',
    '1a1f26 c22f2f 15803d 946200 1d5fd1 8b3fc9 0f766e 8d96a3',
    '5f6977 dc4444 1a9648 a87408 3577e6 a05add 128d83 aeb6c1',
  ),
  'Gruvbox dark': palette(
    '#282828',
    '#ebdbb2',
    '282828 cc241d 98971a d79921 458588 b16286 689d6a a89984',
    '928374 fb4934 b8bb26 fabd2f 83a598 d3869b 8ec07c ebdbb2',
  ),
  Nord: palette(
    '#2e3440',
    '#d8dee9',
    '3b4252 bf616a a3be8c ebcb8b 81a1c1 b48ead 88c0d0 e5e9f0',
    '4c566a bf616a a3be8c ebcb8b 81a1c1 b48ead 8fbcbb eceff4',
  ),
  'Solarized dark': palette('#002b36', '#93a1a1', ...SOLARIZED),
  'Solarized light': palette('#fdf6e3', '#586e75', ...SOLARIZED),
};

export type PaletteName = keyof typeof PALETTES;

function rgb(hex: string): number[] {
  return [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
}

export function isLight({ background }: Palette): boolean {
  return rgb(background).every((channel) => channel > 127);
}

/** The colours with which the guest answers programs that ask. */
export function colorsOf({ foreground, background }: Palette): { foreground: number[]; background: number[] } {
  return { foreground: rgb(foreground), background: rgb(background) };
}
