import type { Player } from './player.svelte';

const STEP_MS = 5000;

const ACTIONS: Record<string, (player: Player) => void> = {
  ' ': (player) => player.toggle(),
  ArrowLeft: (player) => player.seek(player.position - STEP_MS),
  ArrowRight: (player) => player.seek(player.position + STEP_MS),
  Home: (player) => player.seek(0),
  End: (player) => player.seek(player.duration),
  '[': (player) => player.jumpToCommand(-1),
  ']': (player) => player.jumpToCommand(1),
  '-': (player) => player.changeSpeed(-1),
  '+': (player) => player.changeSpeed(1),
};

/** Leaves a key to the control that has a use for it. */
export function runKey(event: KeyboardEvent, player: Player): void {
  const action = ACTIONS[event.key];
  const owners = `dialog, select, [role=menu]${event.key === ' ' ? ', button' : ''}`;
  const isTaken = event.target instanceof Element && event.target.closest(owners);
  // AltGr, with which many layouts type brackets, counts as Ctrl and Alt.
  if (!action || isTaken || event.metaKey || event.ctrlKey !== event.altKey) return;
  event.preventDefault();
  action(player);
}
