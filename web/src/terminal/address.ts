// A terminal's API address. For someone who came in by a share, it holds their pass as `share`. In the widget
// it may hold a `token`, which is never sent as part of an address.

import { apiUrl, passHeaders, withQuery } from '../api/http';
import { openSocket } from '../api/socket';

export function addressOf(terminalId: string, pass?: string): string {
  return apiUrl(withQuery(`terminals/${terminalId}`, { share: pass })).href;
}

/** A route below a terminal's address, with that address's query. */
export function terminalRoute(terminal: URL, route: string): URL {
  const url = new URL(terminal);
  url.pathname += `/${route}`;
  return url;
}

/** Only a socket, which can have no headers, keeps the pass in its address. */
export function fetchRoute(route: URL, init?: RequestInit): Promise<Response> {
  const url = new URL(route);
  const secret = take(url, 'share') ?? take(url, 'token');
  return fetch(url, { ...init, headers: passHeaders(secret) });
}

export function openRoute(route: URL): WebSocket {
  const url = new URL(route);
  const token = take(url, 'token');
  return openSocket(url, token ? ['berth.v1', `berth.token.${token}`] : undefined);
}

function take({ searchParams }: URL, name: string): string | null {
  const value = searchParams.get(name);
  searchParams.delete(name);
  return value;
}
