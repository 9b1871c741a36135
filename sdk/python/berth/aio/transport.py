"""Requests and sockets, with their retries."""

import itertools
import math
import uuid
from asyncio import sleep
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack
from typing import Any, TypeVar

import httpx
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from .. import errors
from .._wire import back_off, decode

T = TypeVar("T")
Query = Mapping[str, Any]

# The server waits up to five minutes for a machine to start.
DEFAULT_TIMEOUT_SECONDS = 360.0
CONNECT_SECONDS = 10.0
# The server's goodbye may never be reached behind unread output.
CLOSE_SECONDS = 2
# A server that asks for a longer pause is not waited for.
LONGEST_PAUSE_SECONDS = 60


class Socket(ClientConnection):
    async def handshake(self, *arguments: Any, **options: Any) -> None:
        try:
            await super().handshake(*arguments, **options)
        except InvalidStatus as refusal:
            # As an error of ours, a redirect is not followed.
            reply = refusal.response
            raise errors.from_reply(reply.status_code, reply.headers.get("Retry-After", ""), reply.body) from None


class Transport:
    def __init__(self, url: str, token: str, timeout: float | None, retries: int) -> None:
        self.timeout = timeout or DEFAULT_TIMEOUT_SECONDS
        self.timeout_for_waits = timeout or math.inf
        self._retries = retries
        self._api = f"{url.rstrip('/')}/api/v1/"
        self._headers = {"Authorization": f"Bearer {token}"}
        self._http = httpx.AsyncClient(headers=self._headers, limits=httpx.Limits(max_connections=None))

    async def close(self) -> None:
        await self._http.aclose()

    async def request(
        self,
        method: str,
        path: str,
        json: object = None,
        *,
        query: Query | None = None,
        content: bytes | None = None,
        timeout: float | None = None,
    ) -> httpx.Response:
        seconds = self.timeout if timeout is None else timeout
        takes_key = method.upper() in ("POST", "PATCH", "DELETE") and content is None
        request = self._http.build_request(
            method,
            self._url(path, query),
            json=json,
            content=content,
            headers={"Idempotency-Key": str(uuid.uuid4())} if takes_key else None,
            timeout=httpx.Timeout(None if math.isinf(seconds) else seconds, connect=min(seconds, CONNECT_SECONDS)),
        )
        # Without a key, only these are safe to send twice.
        may_repeat = takes_key or method.upper() in ("GET", "HEAD", "PUT")
        failures = itertools.count(0 if may_repeat else self._retries)
        while True:
            try:
                return await self._send(request, seconds)
            except errors.BerthError as error:
                await self._pause_or_raise(error, next(failures))

    async def call(self, kind: type[T], method: str, path: str, json: object = None, **options: Any) -> T:
        return decode(kind, (await self.request(method, path, json, **options)).json())

    async def items(self, kind: type[T], path: str, query: Query) -> AsyncIterator[T]:
        """Fetches each page when it is reached."""
        cursor = None
        while True:
            page = (await self.request("GET", path, query={**query, "cursor": cursor})).json()
            for item in page["items"]:
                yield decode(kind, item)
            if not (cursor := page.get("next_cursor")):
                return

    async def socket(self, stack: AsyncExitStack, path: str, query: Query, **options: Any) -> ClientConnection:
        """It closes with the stack."""
        url = "ws" + str(self._url(path, query)).removeprefix("http")
        options |= {"additional_headers": self._headers, "create_connection": Socket, "max_size": None}
        failures = itertools.count()
        while True:
            try:
                opening = connect(url, open_timeout=self.timeout, close_timeout=CLOSE_SECONDS, **options)
                socket: ClientConnection = await stack.enter_async_context(opening)
                return socket
            except errors.BerthError as error:
                await self._pause_or_raise(error, next(failures))
            except (OSError, WebSocketException) as cause:
                await self._pause_or_raise(errors.lost(cause), next(failures))

    def _url(self, path: str, query: Query | None) -> httpx.URL:
        given = {name: value for name, value in (query or {}).items() if value is not None}
        url = httpx.URL(self._api + path.lstrip("/"))
        return url.copy_merge_params(given) if given else url

    async def _send(self, request: httpx.Request, seconds: float) -> httpx.Response:
        try:
            reply = await self._http.send(request)
        except (httpx.ReadTimeout, httpx.WriteTimeout) as cause:
            raise errors.late(seconds) from cause
        except httpx.RequestError as cause:
            raise errors.lost(cause) from cause
        if not reply.is_success:
            raise errors.from_reply(reply.status_code, reply.headers.get("Retry-After", ""), reply.content)
        return reply

    async def _pause_or_raise(self, error: errors.BerthError, failures: int) -> None:
        pause = max(error.retry_after or 0, back_off(failures))
        if not error.is_transient or failures >= self._retries or pause > LONGEST_PAUSE_SECONDS:
            raise error
        await sleep(pause)
