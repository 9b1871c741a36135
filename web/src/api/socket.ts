/** The close code of a socket whose login has ended. */
export const LOGIN_ENDED = 4001;
/** The close code of a socket whose user may no longer have it. Its reason is for that user. */
export const ACCESS_ENDED = 4002;
/** The close code of a socket whose share has ended, or whose attendee was removed. */
export const SHARE_ENDED = 4003;

const NORMAL_CLOSE = 1000;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 3000;

/** Opens a WebSocket at an http or https address. */
export function openSocket(url: URL, protocols?: string[]): WebSocket {
  const socket = new WebSocket(url.href.replace(/^http/, 'ws'), protocols);
  socket.binaryType = 'arraybuffer';
  return socket;
}

/** Closes a socket, of which no more is heard. */
export function dropSocket(socket: WebSocket): void {
  socket.onmessage = socket.onclose = null;
  // A browser complains about a socket that is closed during its handshake.
  if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close(NORMAL_CLOSE);
  else socket.close(NORMAL_CLOSE);
}

/** How long to wait after this many failures. The jitter spreads out the clients of a restarted server. */
export function retryDelay(failures: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (0.5 + Math.random() / 2);
}
