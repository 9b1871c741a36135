import { messageOf } from '../api/http';
import type { Tone } from './Dot.svelte';

const SHOWN_MS = 8000;
const MAX_TOASTS = 4;

export interface Toast {
  text: string;
  tone: Tone;
  /** It takes the place of an earlier toast on the same topic. */
  topic?: string;
  /** It stays until it is dismissed or withdrawn. */
  lasting?: boolean;
  action?: { verb: string; run: () => void };
}

/** Short messages in a corner, which `Overlays` shows. */
class Toasts {
  shown: Toast[] = $state.raw([]);

  show(toast: Toast): void {
    if (toast.topic) this.withdraw(toast.topic);
    this.shown = [...this.shown, toast].slice(-MAX_TOASTS);
    if (toast.lasting) return;
    // Frames pause in a hidden page, so the time runs only once somebody can read it.
    requestAnimationFrame(() => setTimeout(() => this.dismiss(toast), SHOWN_MS));
  }

  withdraw(topic: string): void {
    this.shown = this.shown.filter((toast) => toast.topic !== topic);
  }

  dismiss(toast: Toast): void {
    this.shown = this.shown.filter((other) => other !== toast);
  }
}

export const toasts = new Toasts();

export function showSuccess(text: string): void {
  toasts.show({ text, tone: 'good' });
}

export function showError(error: unknown): void {
  toasts.show({ text: messageOf(error), tone: 'danger' });
}
