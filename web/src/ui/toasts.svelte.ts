import { messageOf } from '../api/http';
import type { Tone } from './Dot.svelte';

const SHOWN_MS = 8000;
const MAX_TOASTS = 4;

export interface Toast {
  text: string;
  tone: Tone;
  action?: { verb: string; run: () => void };
}

/** Short messages in a corner, which `Overlays` shows. */
class Toasts {
  shown: Toast[] = $state.raw([]);

  show(toast: Toast): void {
    this.shown = [...this.shown, toast].slice(-MAX_TOASTS);
    // Frames pause in a hidden page, so the time runs only once somebody can read it.
    requestAnimationFrame(() => setTimeout(() => this.dismiss(toast), SHOWN_MS));
  }

  dismiss(toast: Toast): void {
    this.shown = this.shown.filter((other) => other !== toast);
  }
}

export const toasts = new Toasts();

export function showError(error: unknown): void {
  toasts.show({ text: messageOf(error), tone: 'danger' });
}
