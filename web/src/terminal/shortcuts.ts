/** Actions by the `code` of their key. */
export type Shortcuts = Record<string, () => void>;

/** Every shortcut is Ctrl+Shift and a key, which programs in a terminal cannot tell from Ctrl and so do not use. */
export function runShortcut(event: KeyboardEvent, shortcuts: Shortcuts): void {
  const action = event.ctrlKey && event.shiftKey && !event.altKey && !event.metaKey && shortcuts[event.code];
  if (!action) return;
  event.preventDefault();
  event.stopPropagation();
  action();
}
