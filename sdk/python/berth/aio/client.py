"""The entry point."""

import os
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any, Self, Unpack

import httpx

from .. import types
from .._wire import route
from ..errors import NotFoundError
from .machine import Machine
from .terminal import Terminal
from .transport import Transport


class Berth:
    """A client of one server. `url` and `token` default to BERTH_URL and BERTH_TOKEN.

    `timeout` is the seconds to wait for the server: by default six minutes, and no limit for `exec` and `wait`.
    """

    def __init__(
        self, url: str | None = None, token: str | None = None, *, timeout: float | None = None, retries: int = 3
    ) -> None:
        url, token = url or os.environ.get("BERTH_URL", ""), (token or os.environ.get("BERTH_TOKEN", "")).strip()
        if not url.startswith(("http://", "https://")):
            raise ValueError("Give the server's address with http:// or https://, as `url` or in BERTH_URL.")
        if not (token and token.isascii() and token.isprintable()):
            raise ValueError("Give a token, as `token` or in BERTH_TOKEN.")
        self._transport = Transport(url, token, timeout, retries)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Closes the connections that are kept for later calls."""
        await self._transport.close()

    @asynccontextmanager
    async def sandbox(self, **options: Unpack[types.CreateMachine]) -> AsyncIterator[Machine]:
        """A sandbox that is deleted when the block is left."""
        machine = await self.create(**options)
        try:
            yield machine
        finally:
            with suppress(NotFoundError):
                await machine.delete()

    async def create(self, **options: Unpack[types.CreateMachine]) -> Machine:
        """A sandbox that stays until it is deleted or its `ttl_seconds` end."""
        return Machine(self._transport, await self._transport.call(types.Machine, "POST", "machines", options))

    async def get(self, machine: str) -> Machine:
        """A sandbox or host, by name or id."""
        return Machine(self._transport, await self._transport.call(types.Machine, "GET", route("machines", machine)))

    async def machines(
        self, *, label: str | None = None, kind: types.MachineKind | None = None, page_size: int | None = None
    ) -> AsyncIterator[Machine]:
        """`label` is like `team=infra`."""
        query = {"label": label, "kind": kind, "limit": page_size}
        async for info in self._transport.items(types.Machine, "machines", query):
            yield Machine(self._transport, info)

    async def terminal(self, id: str) -> Terminal:
        return Terminal(self._transport, await self._transport.call(types.Terminal, "GET", route("terminals", id)))

    async def end_share(self, id: str) -> None:
        await self._transport.request("DELETE", route("shares", id))

    async def delete_snapshot(self, snapshot: str) -> None:
        await self._transport.request("DELETE", route("snapshots", snapshot))

    async def request(
        self,
        method: str,
        path: str,
        json: object = None,
        *,
        query: Mapping[str, Any] | None = None,
        content: bytes | None = None,
        timeout: float | None = None,
    ) -> httpx.Response:
        """Any route under /api/v1, with the same retries and errors. `path` is sent as it is."""
        return await self._transport.request(method, path, json, query=query, content=content, timeout=timeout)
