import type { Page, Problem } from './types';

const PAGE_ITEMS = 500;
export const CSRF = { 'X-Berth-CSRF': '1' };

/** A refusal or a network failure, with a message for a person. The status is 0 if no reply came. */
export class ApiError extends Error {
  readonly status: number;
  readonly problem: Partial<Problem>;

  constructor(status: number, message: string, problem: Partial<Problem> = {}) {
    super(message);
    this.status = status;
    this.problem = problem;
  }
}

export type Query = Record<string, string | number | boolean | undefined>;
export type HeaderMap = Record<string, string>;

/** What the app does about the outcome of any call. */
export const hooks = {
  /** The login has ended. */
  unauthorized: (): void => {},
  /** Says whether the user has now shown a second factor, so that the call can be made again. */
  secondFactor: async (): Promise<boolean> => false,
  /** A limit or a plan has refused the user something. */
  limited: (() => {}) as (refusal: ApiError) => void,
  /** This browser has changed something. */
  changed: (): void => {},
};

/** Leaves out what is empty. */
export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    value === undefined || value === '' ? [] : [[name, String(value)]],
  );
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export function apiUrl(path: string): URL {
  return new URL(`api/v1/${path}`, document.baseURI);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A share's pass goes where a token does. */
export function passHeaders(pass?: string | null): HeaderMap {
  return pass ? { Authorization: `Bearer ${pass}` } : {};
}

/** With a share's pass, the call is made as that attendee, whoever is logged in. */
export async function request<Reply>(method: string, path: string, body?: unknown, pass?: string): Promise<Reply> {
  const response = await exchange(method, path, body, passHeaders(pass));
  const reply = (response.status === 204 ? undefined : await response.json()) as Reply;
  if (
    method !== 'GET' &&
    !/^auth\/|^placement$|^admission$|^settings\/test$|\/preview$|^notes\/|\/notes$|dry_run=true/.test(path)
  )
    hooks.changed();
  return reply;
}

/** Like `request`, for a reply that is not JSON. */
export function exchange(method: string, path: string, body?: unknown, headers: HeaderMap = {}): Promise<Response> {
  const attempt = (): Promise<Response> => send(method, path, body, headers);
  // Asking for the factor makes a call of its own, which must not wait for itself.
  return path === 'auth/challenge' ? attempt() : withStepUp(attempt);
}

export async function file(path: string): Promise<Blob> {
  return (await exchange('GET', path)).blob();
}

/** Makes a call again once the user has shown the second factor that it wants. */
export function withStepUp<Reply>(attempt: () => Promise<Reply>): Promise<Reply> {
  return attempt().catch(async (error: unknown) => {
    if (hasCode(error, 'second_factor_required') && error.status === 403 && (await hooks.secondFactor()))
      return attempt();
    throw error;
  });
}

export function hasCode(error: unknown, ...codes: Problem['code'][]): error is ApiError {
  return error instanceof ApiError && codes.some((code) => code === error.problem.code);
}

/** Whether the same call may work later. */
export function isPassing(error: unknown): boolean {
  return (
    error instanceof ApiError &&
    [0, 429, 502, 503, 504].includes(error.status) &&
    !hasCode(error, 'port_closed', 'storage_exceeded')
  );
}

export function unreachable(): ApiError {
  return new ApiError(0, 'The server cannot be reached. Check the connection and try again.');
}

export async function refusalIn(response: Response, usedLogin = true): Promise<ApiError> {
  // A proxy in front of a stopped server answers with a page of its own.
  const problem = (await response.json().catch(() => ({}))) as Partial<Problem>;
  if (problem.code === 'unauthorized' && usedLogin) hooks.unauthorized();
  const message = problem.detail ?? `The server answered ${response.status}. Try again shortly.`;
  const refusal = new ApiError(response.status, message, problem);
  if (usedLogin && hasCode(refusal, 'quota_exceeded', 'storage_exceeded', 'feature_locked')) hooks.limited(refusal);
  return refusal;
}

async function send(method: string, path: string, body: unknown, headers: HeaderMap): Promise<Response> {
  const isFile = body instanceof Blob;
  const type = isFile ? 'application/octet-stream' : 'application/json';
  const response = await fetch(apiUrl(path), {
    method,
    headers: method === 'GET' ? headers : { ...CSRF, 'Content-Type': type, ...headers },
    body: isFile ? body : JSON.stringify(body),
  }).catch(() => {
    throw unreachable();
  });
  if (!response.ok) throw await refusalIn(response, !headers.Authorization);
  return response;
}

/** Reads one page of a list. */
export function page<Item>(path: string, query: Query = {}): Promise<Page<Item>> {
  return request('GET', withQuery(path, query));
}

/** Reads every page of a list. */
export async function list<Item>(path: string): Promise<Item[]> {
  const items: Item[] = [];
  for (let cursor: string | undefined; ;) {
    const next: Page<Item> = await page(path, { limit: PAGE_ITEMS, cursor });
    items.push(...next.items);
    if (!next.next_cursor) return items;
    cursor = next.next_cursor;
  }
}
