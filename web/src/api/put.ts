import { apiUrl, CSRF, refusalIn, unreachable, withStepUp, type HeaderMap } from './http';

/** A link that takes no byte for this long is dead. */
const STALL_MS = 60_000;

export interface Sending {
  content: Blob;
  headers: HeaderMap;
  signal: AbortSignal;
  onprogress(sentBytes: number): void;
}

/** Sends bytes and gives the reply's status. `fetch` would not tell how far they are. */
export function put(path: string, sending: Sending): Promise<number> {
  return withStepUp(async () => {
    sending.signal.throwIfAborted();
    const { status, responseText } = await send(path, sending);
    sending.signal.throwIfAborted();
    if (status === 0) throw unreachable();
    if (status >= 300) throw await refusalIn(new Response(responseText, { status }));
    return status;
  });
}

function send(path: string, { content, headers, signal, onprogress }: Sending): Promise<XMLHttpRequest> {
  return new Promise((ended) => {
    const request = new XMLHttpRequest();
    const abort = (): void => request.abort();
    let stall = setTimeout(abort, STALL_MS);
    request.open('PUT', apiUrl(path));
    for (const [name, value] of Object.entries({ ...CSRF, 'Content-Type': 'application/octet-stream', ...headers }))
      request.setRequestHeader(name, value);
    request.upload.onprogress = ({ loaded }) => {
      clearTimeout(stall);
      stall = setTimeout(abort, STALL_MS);
      onprogress(loaded);
    };
    request.onloadend = () => {
      clearTimeout(stall);
      signal.removeEventListener('abort', abort);
      ended(request);
    };
    signal.addEventListener('abort', abort);
    request.send(content);
  });
}
