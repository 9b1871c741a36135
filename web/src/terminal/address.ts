// A terminal's API address. For someone who came in by a share, it holds their pass.

import { apiUrl, passHeaders, withQuery } from '../api/http';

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
  url.searchParams.delete('share');
  return fetch(url, { ...init, headers: passHeaders(route.searchParams.get('share')) });
}
