// The text messages of the attach protocol, which `docs/attach.md` describes.

import type { ShellCommand, Size } from '../api/types';

export type Rgb = [number, number, number];

export interface Colors {
  foreground: Rgb;
  background: Rgb;
}

export interface Snapshot extends Size {
  offset: number;
  bytes: number;
  more_history: boolean;
}

export type FromViewer =
  | ({ type: 'resize' } & Size)
  | ({ type: 'colors' } & Colors)
  | { type: 'ack'; bytes: number }
  | { type: 'ping'; id: number };

export type ToViewer =
  | { type: 'attached'; input_offset: number }
  | ({ type: 'snapshot' } & Snapshot)
  | ({ type: 'resize' } & Size)
  | { type: 'gap' }
  | { type: 'input_ack'; offset: number }
  | { type: 'pong'; id: number }
  | { type: 'clipboard'; base64: string }
  | ({ type: 'command' } & ShellCommand)
  | { type: 'exit'; code: number }
  | { type: 'error'; code: string; detail: string };
