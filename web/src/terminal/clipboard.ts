/** Returns false if the browser refused, as it may without a recent click or key. */
export async function copyText(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return copyWithCommand(text);
  }
}

/** Pages served over plain HTTP have no `navigator.clipboard`. */
function copyWithCommand(text: string): boolean {
  const supply = (event: ClipboardEvent): void => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
    event.stopPropagation();
  };
  document.addEventListener('copy', supply, true);
  const copied = document.execCommand('copy');
  document.removeEventListener('copy', supply, true);
  return copied;
}

export function decodeBase64(base64: string): string {
  return new TextDecoder().decode(Uint8Array.from(atob(base64), (char) => char.charCodeAt(0)));
}

/** With an escape character, pasted text could end a bracketed paste and run a command. */
export function withoutEscapes(text: string): string {
  return text.replaceAll('\x1b', '');
}

export function handlePaste(host: HTMLElement, paste: (text: string) => void, signal: AbortSignal): void {
  const onPaste = (event: ClipboardEvent): void => {
    event.preventDefault();
    event.stopPropagation();
    paste(withoutEscapes(event.clipboardData?.getData('text/plain') ?? ''));
  };
  host.addEventListener('paste', onPaste, { capture: true, signal });
}
