import type { Palette } from './palettes';

/** How a terminal looks and behaves for one person. None of it changes the emulation. */
export interface TerminalOptions {
  palette: Palette;
  fontFamily: string;
  fontSize: number;
  screenReader: boolean;
  webgl: boolean;
  predictEcho: boolean;
}
