import { BerthError, ConnectionError, TimeoutError } from './errors.js';
import { IS_NODE, Socket } from './socket.js';
import { randomName, toBytes, type Query } from './wire.js';

/** The server waits up to five minutes for a machine to start. */
const DEFAULT_TIMEOUT_MS = 360_000;
/** A server that asks for a longer pause is not waited for. */
const LONGEST_PAUSE_MS = 60_000;
/** Timers take no more. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export interface ClientOptions {
  /** BERTH_URL by default. */
  url?: string;
  /** BERTH_TOKEN by default. */
  token?: string;
  /** For each try: by default six minutes, and no limit for `exec` and `wait`. */
  timeoutMs?: number;
  retries?: number;
}

export interface CallOptions {
  /** Takes the place of the client's. */
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface RequestOptions extends CallOptions {
  query?: Query;
  json?: unknown;
  content?: string | Uint8Array;
}

/** Requests and sockets, with their retries. */
export class Transport {
  readonly timeoutMs: number;
  readonly timeoutForWaitsMs: number;
  readonly #retries: number;
  readonly #api: string;
  readonly #token: string;

  constructor(options: ClientOptions) {
    const env = globalThis.process?.env ?? {};
    const { url = env.BERTH_URL ?? '', token = env.BERTH_TOKEN ?? '', timeoutMs, retries = 3 } = options;
    if (!/^https?:\/\//.test(url)) throw new TypeError('Give an http:// or https:// address as `url` or in BERTH_URL.');
    if (!/^[!-~]+$/.test(token.trim())) throw new TypeError('Give a token as `token` or in BERTH_TOKEN.');
    this.timeoutMs = Math.min(timeoutMs ?? DEFAULT_TIMEOUT_MS, LONGEST_TIMEOUT_MS);
    this.timeoutForWaitsMs = timeoutMs ?? Infinity;
    this.#retries = retries;
    this.#api = `${url.replace(/\/+$/, '')}/api/v1/`;
    this.#token = token.trim();
  }

  /** The reply's body has arrived whole. */
  request(method: string, path: string, options: RequestOptions = {}): Promise<Response> {
    const { query, json, content, signal, timeoutMs = this.timeoutMs } = options;
    const takesKey = /^(POST|PATCH|DELETE)$/i.test(method) && content === undefined;
    const headers = {
      Authorization: `Bearer ${this.#token}`,
      ...(takesKey && { 'Idempotency-Key': randomName() }),
      ...(json !== undefined && { 'Content-Type': 'application/json' }),
    };
    const body = content === undefined ? JSON.stringify(json) : toBytes(content);
    const init: RequestInit = { method: method.toUpperCase(), headers, body, redirect: 'manual', credentials: 'omit' };
    // Without a key, only these are safe to send twice.
    const mayRepeat = takesKey || /^(GET|HEAD|PUT)$/i.test(method);
    const attempt = async (): Promise<Response> => {
      const late = AbortSignal.timeout(Math.ceil(Math.min(timeoutMs, LONGEST_TIMEOUT_MS)));
      try {
        const either = signal ? AbortSignal.any([signal, late]) : late;
        return await fetchWhole(this.#url(path, query), { ...init, signal: either }, takesKey);
      } catch (cause) {
        signal?.throwIfAborted();
        if (cause instanceof BerthError) throw cause;
        throw late.aborted ? new TimeoutError(timeoutMs) : new ConnectionError('The link to the server failed.', cause);
      }
    };
    return retrying(attempt, (failures) => mayRepeat && failures < this.#retries, signal);
  }

  async call<Reply>(method: string, path: string, options?: RequestOptions): Promise<Reply> {
    return (await this.request(method, path, options)).json();
  }

  /** Fetches each page when it is reached. */
  async *items<Item>(path: string, query: Query = {}): AsyncGenerator<Item> {
    let cursor: string | undefined;
    do {
      const page = await this.call<{ items: Item[]; next_cursor?: string }>('GET', path, {
        query: { ...query, cursor },
      });
      yield* page.items;
      cursor = page.next_cursor;
    } while (cursor);
  }

  /** Opens the socket `name` of the object at `path`. */
  socket<Message>(path: string, name: string, query?: Query): Promise<Socket<Message>> {
    const url = this.#url(`${path}/${name}`, query).replace(/^http/, 'ws');
    const attempt = async (): Promise<Socket<Message>> => {
      try {
        return await Socket.open(url, this.#token, this.timeoutMs);
      } catch (error) {
        // Browsers do not tell why a socket was refused, but asking for its object may.
        if (!IS_NODE) await this.request('GET', path);
        throw error;
      }
    };
    return retrying(attempt, (failures) => failures < this.#retries);
  }

  #url(path: string, query: Query = {}): string {
    const url = new URL(this.#api + path.replace(/^\/+/, ''));
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) url.searchParams.append(name, String(value));
    }
    return url.href;
  }
}

async function fetchWhole(url: string, init: RequestInit, hasKey: boolean): Promise<Response> {
  let reply;
  try {
    reply = await fetch(url, init);
  } catch (error) {
    // Node's fetch gives up after five minutes. Under the same key, a repeat waits on for the same reply.
    const isImpatient = (error as { cause?: { code?: string } }).cause?.code === 'UND_ERR_HEADERS_TIMEOUT';
    if (isImpatient && hasKey) return fetchWhole(url, init, hasKey);
    throw error;
  }
  if (!reply.ok) throw BerthError.fromReply(reply.status, reply.headers.get('Retry-After'), await reply.text());
  const body = await reply.arrayBuffer();
  return new Response(body.byteLength ? body : null, reply);
}

export async function retrying<Result>(
  attempt: () => Promise<Result>,
  mayRetry: (failures: number) => boolean,
  signal?: AbortSignal,
): Promise<Result> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof BerthError && error.isTransient && mayRetry(failures))) throw error;
      const backOff = Math.min(250 * 2 ** failures, 5000) * (0.5 + Math.random() / 2);
      const pause = Math.max(1000 * (error.retryAfter ?? 0), backOff);
      if (pause > LONGEST_PAUSE_MS) throw error;
      await sleep(pause, signal);
    }
  }
}

/** Ends early if the signal aborts. */
function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener('abort', end);
  });
}
