/** Match on the class or on `code`; show `detail`. `status` is 0 if no reply came. */
export class BerthError extends Error {
  /** The seconds after which the server invites another try. */
  retryAfter?: number;

  constructor(
    readonly code: string,
    readonly detail: string,
    readonly status = 0,
    options?: ErrorOptions,
  ) {
    super(`${detail} (${code})`, options);
    this.name = new.target.name;
  }

  /** Whether the same attempt may work later. */
  get isTransient(): boolean {
    return this instanceof ConnectionError || [429, 502, 503, 504].includes(this.status);
  }

  /** @internal */
  static from(code: string, detail: string, status = SOCKET_STATUS[code] ?? 0): BerthError {
    const kind = BY_STATUS[status] ?? (status >= 500 ? ServerError : BerthError);
    return new (code === 'quota_exceeded' ? QuotaError : kind)(code, detail, status);
  }

  /** @internal */
  static fromReply(status: number, retryAfter: string | null | undefined, body: string): BerthError {
    let problem = { code: 'unexpected_reply', detail: `The reply has status ${status}, and is not one of Berth's.` };
    try {
      const { code, detail } = JSON.parse(body);
      if (code && detail) problem = { code, detail };
    } catch {
      // A proxy's page.
    }
    const error = BerthError.from(problem.code, problem.detail, status);
    error.retryAfter = Number(retryAfter) || undefined;
    return error;
  }
}

/** The request is impossible as it stands. */
export class InvalidRequestError extends BerthError {}
/** The token is wrong, or has ended. */
export class UnauthorizedError extends BerthError {}
/** The caller may not do this. */
export class ForbiddenError extends BerthError {}
/** A limit of the user or organization is used up. */
export class QuotaError extends ForbiddenError {}
/** It is missing, or hidden from the caller. */
export class NotFoundError extends BerthError {}
/** The object's state, or a name that is taken, stands in the way. */
export class ConflictError extends BerthError {}
/** Too many requests. */
export class RateLimitError extends BerthError {}
/** The server, or a proxy before it, failed. */
export class ServerError extends BerthError {}

/** The server could not be reached, or the link broke. */
export class ConnectionError extends BerthError {
  constructor(detail: string, cause?: unknown) {
    super('connection', detail, 0, { cause });
  }
}

/** The client stopped waiting. The server may still do the work. */
export class TimeoutError extends BerthError {
  constructor(milliseconds: number) {
    super('timeout', `No reply came in ${milliseconds} ms.`);
  }
}

const BY_STATUS: Record<number, typeof BerthError> = {
  400: InvalidRequestError,
  401: UnauthorizedError,
  403: ForbiddenError,
  404: NotFoundError,
  409: ConflictError,
  413: InvalidRequestError,
  422: InvalidRequestError,
  429: RateLimitError,
};
// A socket's messages carry no status.
const SOCKET_STATUS: Record<string, number> = {
  invalid_request: 400,
  unauthorized: 401,
  forbidden: 403,
  quota_exceeded: 403,
  not_found: 404,
  limit_reached: 409,
  machine_not_running: 409,
  terminal_ended: 409,
  internal: 500,
  unavailable: 503,
};
