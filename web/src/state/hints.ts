// What is too slight for an event, such as usage and progress, comes as a hint to read an object again.

import { apiUrl } from '../api/http';
import { openSocket, retryDelay } from '../api/socket';

const MAX_IDS = 100;
const NORMAL_CLOSE = 1000;

/** Each id comes once at the start, and again after a lost link. Returns the function that stops following. */
export function followHints(ids: string[], onhint: (id: string) => void): () => void {
  const url: URL = apiUrl(`events/hints?ids=${ids.slice(0, MAX_IDS).join(',')}`);
  let socket: WebSocket;
  let timer: number | undefined;
  let failures = 0;

  function connect(): void {
    socket = openSocket(url);
    socket.onmessage = ({ data }: MessageEvent<string>) => {
      const { id } = JSON.parse(data) as { id?: string };
      if (!id) return;
      failures = 0;
      onhint(id);
    };
    socket.onclose = () => (timer = window.setTimeout(connect, retryDelay(failures++)));
  }

  connect();
  return () => {
    clearTimeout(timer);
    socket.onmessage = socket.onclose = null;
    // A browser complains about a socket that is closed during its handshake.
    if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close(NORMAL_CLOSE);
    else socket.close(NORMAL_CLOSE);
  };
}
