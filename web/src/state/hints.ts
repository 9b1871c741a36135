// What is too slight for an event, such as usage and progress, comes as a hint to read an object again.

import { apiUrl } from '../api/http';
import { dropSocket, openSocket, retryDelay } from '../api/socket';

const MAX_IDS = 100;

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
    dropSocket(socket);
  };
}
