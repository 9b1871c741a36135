import type { ITheme } from '@xterm/xterm';
import type { TerminalOptions } from '../terminal/options';
import { PALETTES, type Palette } from '../terminal/palettes';

const FONT_FAMILY = 'ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", "Liberation Mono", monospace';
const FONT_SIZE = { least: 8, usual: 14, most: 32 };
const MAX_SCROLLBACK = 50_000;

/** What can be changed while the widget runs. */
export interface Look {
  /** `auto`, `light`, `dark`, the name of one of the app's themes, or colours. */
  theme?: string | ITheme;
  fontSize?: number;
  fontFamily?: string;
  cursorStyle?: 'block' | 'underline' | 'bar';
  cursorBlink?: boolean;
  scrollback?: number;
  screenReader?: boolean;
  showStatus?: boolean;
  allowCopy?: boolean;
  allowPaste?: boolean;
  fitToContainer?: boolean;
}

export interface EmbedOptions extends Look {
  baseUrl?: string;
  key?: string;
  share?: string;
  /** What the others in a share see. */
  name?: string;
  token?: string;
  machine?: string;
  image?: string;
  template?: string;
  ttlSeconds?: number;
  autoStart?: boolean;
  /** A selector of the page's code blocks. */
  runButtons?: string;
}

export function terminalOptionsOf(look: Look, systemIsDark: boolean): TerminalOptions {
  const { theme = 'auto', cursorStyle = 'block', cursorBlink = false } = look;
  return {
    palette: paletteOf(theme === 'auto' ? (systemIsDark ? 'dark' : 'light') : theme),
    fontFamily: look.fontFamily || FONT_FAMILY,
    fontSize: within(look.fontSize, FONT_SIZE.least, FONT_SIZE.most) ?? FONT_SIZE.usual,
    screenReader: look.screenReader ?? false,
    predictEcho: true,
    tuning: { cursorStyle, cursorBlink, scrollback: within(look.scrollback, 0, MAX_SCROLLBACK) ?? MAX_SCROLLBACK },
    noCopy: look.allowCopy === false,
    noPaste: look.allowPaste === false,
    keepsSize: look.fitToContainer === false,
  };
}

function within(value: number | undefined, least: number, most: number): number | undefined {
  return Number.isFinite(value) ? Math.max(least, Math.min(most, Math.round(Number(value)))) : undefined;
}

function paletteOf(theme: string | ITheme): Palette {
  const dark = PALETTES['Berth dark'];
  if (typeof theme === 'object') {
    const [background, foreground] = [hexOf(theme.background), hexOf(theme.foreground)];
    return { ...dark, ...theme, background: background ?? dark.background, foreground: foreground ?? dark.foreground };
  }
  const named = Object.entries(PALETTES).find(([name]) => name === theme || name === `Berth ${theme}`);
  if (named) return named[1];
  throw new Error(`Berth: the theme is auto, light, dark, ${Object.keys(PALETTES).join(', ')}, or an object.`);
}

/** Any opaque CSS colour as `#rrggbb`, which the guest is told. */
function hexOf(color?: string): string | undefined {
  const canvas = document.createElement('canvas').getContext('2d');
  if (!canvas || !color || !CSS.supports('color', color)) return undefined;
  canvas.fillStyle = color;
  return canvas.fillStyle.startsWith('#') ? canvas.fillStyle : undefined;
}
