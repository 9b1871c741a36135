"""What a call can raise."""

import json
from collections.abc import Mapping
from typing import Any


class BerthError(Exception):
    """Match on the class or on `code`; show `detail`. `status` is 0 if no reply came."""

    def __init__(self, code: str, detail: str, status: int = 0, retry_after: float | None = None) -> None:
        super().__init__(code, detail, status, retry_after)
        self.code = code
        self.detail = detail
        self.status = status
        self.retry_after = retry_after

    def __str__(self) -> str:
        return f"{self.detail} ({self.code})"

    @property
    def is_transient(self) -> bool:
        """Whether the same attempt may work later."""
        return isinstance(self, ConnectionLostError) or self.status in (429, 502, 503, 504)


class InvalidRequestError(BerthError):
    """The request is impossible as it stands."""


class UnauthorizedError(BerthError):
    """The token is wrong, or has ended."""


class ForbiddenError(BerthError):
    """The caller may not do this."""


class QuotaError(ForbiddenError):
    """A limit of the user or organization is used up."""


class NotFoundError(BerthError):
    """It is missing, or hidden from the caller."""


class ConflictError(BerthError):
    """The object's state, or a name that is taken, stands in the way."""


class RateLimitError(BerthError):
    """Too many requests. `retry_after` says for how many seconds."""


class ServerError(BerthError):
    """The server, or a proxy before it, failed."""


class ConnectionLostError(BerthError):
    """The server could not be reached, or the link broke."""


class RequestTimeoutError(BerthError):
    """The client stopped waiting. The server may still do the work."""


_BY_STATUS: dict[int, type[BerthError]] = {
    400: InvalidRequestError,
    401: UnauthorizedError,
    403: ForbiddenError,
    404: NotFoundError,
    409: ConflictError,
    413: InvalidRequestError,
    422: InvalidRequestError,
    429: RateLimitError,
}
# A socket's messages carry no status.
_SOCKET_STATUS = {
    "invalid_request": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "quota_exceeded": 403,
    "not_found": 404,
    "limit_reached": 409,
    "machine_not_running": 409,
    "terminal_ended": 409,
    "internal": 500,
    "unavailable": 503,
}


def _refusal(code: str, detail: str, status: int, retry_after: float | None = None) -> BerthError:
    kind = _BY_STATUS.get(status, ServerError if status >= 500 else BerthError)
    return (QuotaError if code == "quota_exceeded" else kind)(code, detail, status, retry_after)


def from_reply(status: int, retry_after: str, body: bytes | bytearray) -> BerthError:
    try:
        problem = json.loads(body)
        code, detail = problem["code"], problem["detail"]
    except (ValueError, KeyError, TypeError):
        code, detail = "unexpected_reply", f"The reply has status {status}, and is not one of Berth's."
    return _refusal(code, detail, status, int(retry_after) if retry_after.isdecimal() else None)


def from_message(message: Mapping[str, Any]) -> BerthError:
    return _refusal(message["code"], message["detail"], _SOCKET_STATUS.get(message["code"], 0))


def lost(cause: object) -> ConnectionLostError:
    return ConnectionLostError("connection", f"The link to the server failed: {cause!r}")


def late(seconds: float | None) -> RequestTimeoutError:
    return RequestTimeoutError("timeout", f"Nothing came for {seconds} s.")
