import type { WebglAddon } from '@xterm/addon-webgl';
import type { ITerminalOptions } from '@xterm/xterm';
import type { Palette } from './palettes';

/** How a terminal looks and behaves for one person. None of it changes the emulation. */
export interface TerminalOptions {
  palette: Palette;
  fontFamily: string;
  fontSize: number;
  screenReader: boolean;
  /** The renderer is handed in, so that the widget's script can do without it. */
  webgl?: typeof WebglAddon;
  predictEcho: boolean;
  tuning?: Pick<ITerminalOptions, 'cursorStyle' | 'cursorBlink' | 'scrollback'>;
  noCopy?: boolean;
  noPaste?: boolean;
  /** It does not follow its parent's size by itself. */
  keepsSize?: boolean;
}
