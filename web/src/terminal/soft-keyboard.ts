/** The key code of a key that an input method or a phone keyboard handles itself. */
const PROCESS_KEY = 229;

const EDITS: Record<string, string> = { deleteContentBackward: '\x7f', insertLineBreak: '\r' };

/**
 * Sends text that comes from no physical key once. xterm.js doubles a phone's characters when two arrive together, and
 * drops dictation and picked emoji in screen-reader mode or after a key was released in another pane.
 * Compositions are left to it. Returns whether one is under way.
 */
export function handleSoftKeyboard(
  host: HTMLElement,
  type: (text: string) => void,
  signal: AbortSignal,
): () => boolean {
  const options = { capture: true, signal };
  let softKey = false;
  let keyHeld = false;
  let composing = false;
  let settling: number | undefined;

  const onKeyDown = (event: KeyboardEvent): void => {
    softKey = event.keyCode === PROCESS_KEY;
    keyHeld = true;
    if (softKey) event.stopPropagation();
  };
  const onInput = (event: Event): void => {
    if (!(event instanceof InputEvent)) return;
    const keyless = !keyHeld && event.inputType === 'insertText';
    if (!(softKey || composing || keyless)) return;
    event.stopPropagation();
    const text = event.inputType === 'insertText' ? event.data : EDITS[event.inputType];
    if (text && !composing) type(text);
  };
  const onCompositionStart = (): void => {
    clearTimeout(settling);
    composing = true;
  };
  // xterm.js sends a composition one timer after its end, together with whatever was inserted by then.
  const onCompositionEnd = (): void => {
    settling = window.setTimeout(() => (composing = false));
  };

  host.addEventListener('keydown', onKeyDown, options);
  // A character typed as Alt and digits has a key press but no key down.
  host.addEventListener('keypress', () => (keyHeld = true), options);
  for (const release of ['keyup', 'focusout']) host.addEventListener(release, () => (keyHeld = false), options);
  host.addEventListener('input', onInput, options);
  host.addEventListener('compositionstart', onCompositionStart, options);
  host.addEventListener('compositionend', onCompositionEnd, { signal });
  return () => composing;
}

/** What a character gives with Ctrl held, or the text itself if Ctrl does not change it. */
export function withCtrl(text: string): string {
  return /^[ @-_a-z]$/.test(text) ? String.fromCharCode(text.charCodeAt(0) & 0x1f) : text;
}
