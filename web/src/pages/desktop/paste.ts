import type RFB from '@novnc/novnc';

const INSERT_KEYSYM = 0xff63;

/**
 * Hands the browser's clipboard to the desktop just before the keys that paste, and at no other time. noVNC would
 * swallow those keys, and with them the browser's paste event. Returns the function that stops that.
 */
export function handlePasteKeys(host: HTMLElement, rfb: RFB): () => void {
  const listeners = new AbortController();
  const options = { capture: true, signal: listeners.signal };

  const onKey = (event: KeyboardEvent): void => {
    const isInsert = event.shiftKey && event.key === 'Insert';
    if (!isInsert && !((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === 'v')) return;
    event.stopPropagation();
    let isSent = false;
    const sendKey = (): void => {
      if (!isSent) rfb.sendKey(isInsert ? INSERT_KEYSYM : event.key.charCodeAt(0), event.code);
      isSent = true;
      document.removeEventListener('paste', onPaste, true);
    };
    const onPaste = ({ clipboardData }: ClipboardEvent): void => {
      const text = clipboardData?.getData('text/plain');
      if (text) rfb.clipboardPasteFrom(text);
      sendKey();
    };
    document.addEventListener('paste', onPaste, options);
    // No event comes if the browser has nothing to paste.
    setTimeout(sendKey);
  };
  host.addEventListener('keydown', onKey, options);
  return () => listeners.abort();
}
