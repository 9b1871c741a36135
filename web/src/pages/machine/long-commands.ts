import type { ShellCommand } from '../../api/types';
import { device, preferences } from '../../state/preferences.svelte';
import { formatDuration } from '../../ui/format';
import { toasts } from '../../ui/toasts.svelte';
import type { Pane } from './layout';
import type { Workspace } from './workspace.svelte';

const MAX_QUOTED_CHARS = 60;

/** Tells the user that a long command has ended, unless they are looking at it. */
export function announceIfLong(workspace: Workspace, pane: Pane, command: ShellCommand): void {
  const { duration_ms: duration, exit_code: code } = command;
  const longMs = preferences.terminal.long_command_seconds * 1000;
  if (!longMs || typeof duration !== 'number' || duration < longMs) return;
  const elsewhere = pane.key !== workspace.focused?.key;
  if (!elsewhere && document.hasFocus()) return;

  const quoted = command.text.length > MAX_QUOTED_CHARS ? `${command.text.slice(0, MAX_QUOTED_CHARS)}…` : command.text;
  const text = `“${quoted}” ${code ? `failed with code ${code}` : 'finished'} after ${formatDuration(duration)}.`;
  const show = (): void => workspace.focus(pane);
  workspace.unseen[pane.key] = elsewhere;
  toasts.show({ text, tone: code ? 'danger' : 'good', action: elsewhere ? { verb: 'Show', run: show } : undefined });

  if (!device.desktopNotices || document.hasFocus()) return;
  try {
    new Notification(workspace.nameOf(pane), { body: text }).onclick = () => {
      window.focus();
      show();
    };
  } catch {
    // Phones allow notifications only from a service worker. The toast remains.
  }
}
