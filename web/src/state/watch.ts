// Sockets on which a machine tells of its changes. Opening one wakes the machine, so callers watch only while it runs.

import { api } from '../api';
import { isPassing, messageOf } from '../api/http';
import { ACCESS_ENDED, LOGIN_ENDED, dropSocket, openSocket, retryDelay } from '../api/socket';
import { events } from './events.svelte';
import { machines } from './machines';

/** A machine that is stopping drops its sockets before its state says so. */
const SETTLE_MS = 1500;

export interface Watch<Message> {
  machineId: string;
  url: URL;
  /** A call that is refused for the same reasons as the socket, of which a browser tells nothing. */
  probe(): Promise<unknown>;
  onmessage(message: Message): void;
  /** It has given up. */
  onrefused?(reason: string): void;
}

/** How long to wait before connecting to a machine again. */
export function reconnectDelay(failures: number): number {
  return SETTLE_MS + retryDelay(failures);
}

/** Whether connecting now would wake nothing. The list of machines may lag behind the server. */
export async function isAwake(machineId: string): Promise<boolean> {
  if (events.lost || machines.find(machineId)?.state !== 'running') return false;
  return (await api.machine(machineId)).state === 'running';
}

/** Keeps a socket open, until the returned function is called. */
export function watch<Message extends object>({
  machineId,
  url,
  probe,
  onmessage,
  onrefused,
}: Watch<Message>): () => void {
  let socket: WebSocket | undefined;
  let timer: number | undefined;
  let failures = 0;
  let isStopped = false;

  async function connect(isFirst: boolean): Promise<void> {
    try {
      if (!isFirst && !(await isAwake(machineId))) return retry();
      if (machines.find(machineId)?.require_second_factor && (await api.allowance(machineId)).needs_second_factor)
        return refuse('This machine needs your second factor.');
      if (failures > 1 && !isStopped) await probe();
    } catch (error) {
      return isPassing(error) ? retry() : refuse(messageOf(error));
    }
    if (isStopped) return;
    socket = openSocket(url);
    socket.onmessage = ({ data }: MessageEvent<string>) => {
      const message = JSON.parse(data) as Message;
      if ('type' in message && message.type === 'error') return;
      failures = 0;
      onmessage(message);
    };
    socket.onclose = ({ code, reason }) => (code === ACCESS_ENDED || code === LOGIN_ENDED ? refuse(reason) : retry());
  }

  function retry(): void {
    if (!isStopped) timer = window.setTimeout(() => connect(false), reconnectDelay(failures++));
  }

  function refuse(reason: string): void {
    if (!isStopped) onrefused?.(reason);
  }

  void connect(true);
  return () => {
    isStopped = true;
    clearTimeout(timer);
    if (socket) dropSocket(socket);
  };
}
