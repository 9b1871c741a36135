import { ApiError, passHeaders, unreachable, withQuery, type Query } from '../api/http';
import type { Problem } from '../api/types';

/** The script lies at `embed/berth.js` below the server's address. Only while it first runs is it known. */
const SCRIPT = document.currentScript?.getAttribute('src');
const OWN_BASE = SCRIPT && new URL('..', new URL(SCRIPT, document.baseURI)).href;

interface Call {
  body?: unknown;
  bearer?: string;
  signal?: AbortSignal;
}

/** Berth, as another site's page reaches it: without cookies. */
export class Server {
  readonly base: string;

  constructor(base = OWN_BASE) {
    if (!base) throw new Error('Berth: give baseUrl, or load this script with a plain script tag.');
    this.base = new URL(base.replace(/\/*$/, '/'), document.baseURI).href;
  }

  addressOf(terminalId: string, credential: Query): string {
    return `${this.base}api/${withQuery(`v1/terminals/${terminalId}`, credential)}`;
  }

  /** The path is below `/api`. */
  async call<Reply>(method: string, path: string, { body, bearer, signal }: Call = {}): Promise<Reply> {
    const response = await fetch(`${this.base}api/${path}`, {
      method,
      headers: { ...passHeaders(bearer), ...(body !== undefined && { 'Content-Type': 'application/json' }) },
      body: JSON.stringify(body),
      credentials: 'omit',
      // Cleaning up may be the last thing that a page does.
      keepalive: method === 'DELETE',
      signal,
    }).catch(() => {
      throw unreachable();
    });
    if (response.ok) return (response.status === 204 ? undefined : await response.json()) as Reply;
    const problem = (await response.json().catch(() => ({}))) as Partial<Problem> & { error?: string };
    const message = problem.detail ?? problem.error ?? `The server answered ${response.status}. Try again shortly.`;
    throw new ApiError(response.status, message, problem);
  }
}

/** Gives undefined if the thing has ended. A server that is away for a moment is no reason to forget it. */
export function unlessGone<Reply>(call: Promise<Reply>): Promise<Reply | undefined> {
  return call.catch((error: unknown) => {
    if (error instanceof ApiError && [401, 403, 404, 410].includes(error.status)) return undefined;
    throw error;
  });
}
