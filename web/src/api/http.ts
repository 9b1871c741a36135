import type { Page, Problem } from './types';

const PAGE_ITEMS = 500;

/** A refusal or a network failure, with a message for a person. The status is 0 if no reply came. */
export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

let onUnauthorized: () => void = () => {};

/** Names what happens when any call finds that the login has ended. */
export function whenUnauthorized(handler: () => void): void {
  onUnauthorized = handler;
}

export function apiUrl(path: string): URL {
  return new URL(`api/v1/${path}`, document.baseURI);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export async function request<Reply>(method: string, path: string, body?: unknown): Promise<Reply> {
  const isFile = body instanceof Blob;
  const type = isFile ? 'application/octet-stream' : 'application/json';
  const response = await fetch(apiUrl(path), {
    method,
    headers: method === 'GET' ? {} : { 'X-Berth-CSRF': '1', 'Content-Type': type },
    body: isFile ? body : JSON.stringify(body),
  }).catch(() => {
    throw new ApiError(0, 'The server cannot be reached. Check the connection and try again.');
  });
  if (response.ok) return (response.status === 204 ? undefined : await response.json()) as Reply;

  // A proxy in front of a stopped server answers with a page of its own.
  const problem = (await response.json().catch(() => ({}))) as Partial<Problem>;
  if (problem.code === 'unauthorized') onUnauthorized();
  throw new ApiError(response.status, problem.detail ?? `The server answered ${response.status}. Try again shortly.`);
}

/** Reads every page of a list. */
export async function list<Item>(path: string): Promise<Item[]> {
  const items: Item[] = [];
  const query = new URLSearchParams({ limit: String(PAGE_ITEMS) });
  for (;;) {
    const page = await request<Page<Item>>('GET', `${path}?${query}`);
    items.push(...page.items);
    if (!page.next_cursor) return items;
    query.set('cursor', page.next_cursor);
  }
}
