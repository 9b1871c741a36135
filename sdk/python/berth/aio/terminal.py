"""One PTY with its screen."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Unpack

from .. import types
from .._wire import key, route
from .transport import Transport
from .viewer import Viewer


class Terminal:
    """`info` is what the server said of it when this handle was made."""

    def __init__(self, transport: Transport, info: types.Terminal) -> None:
        self.id = info.id
        self.info = info
        self._transport = transport
        self._path = route("terminals", info.id)

    async def input(self, text: str, *, paste: bool = False) -> None:
        r"""Types the text as it is. Enter is `\r`."""
        await self._transport.request("POST", f"{self._path}/input", {"text": text, "paste": paste})

    async def keys(self, *names: str) -> None:
        """Presses keys such as `Enter`, `Escape`, `Up` and `Ctrl-C`."""
        await self.input("".join(map(key, names)))

    async def screen(self) -> types.Screen:
        return await self._transport.call(types.Screen, "GET", f"{self._path}/screen")

    async def wait(self, **until: Unpack[types.WaitRequest]) -> types.WaitResult:
        """Waits for a `pattern`, `quiet_ms` or `command_end`. The result's `reason` may also be `exit` or `timeout`."""
        timeout = self._transport.timeout_for_waits
        return await self._transport.call(types.WaitResult, "POST", f"{self._path}/wait", until, timeout=timeout)

    async def resize(self, cols: int, rows: int) -> None:
        await self._transport.request("POST", f"{self._path}/resize", {"cols": cols, "rows": rows})

    async def share(self, **options: Unpack[types.CreateShare]) -> types.Share:
        return await self._transport.call(types.Share, "POST", f"{self._path}/shares", options)

    @asynccontextmanager
    async def attach(self, *, read_only: bool = False, history: int | None = None) -> AsyncIterator[Viewer]:
        """Its live bytes, after a redraw with at most `history` earlier lines. The terminal outlasts the block."""
        viewer = Viewer(self._transport, f"{self._path}/attach", {"read_only": read_only, "history": history})
        try:
            await viewer._connect()
            yield viewer
        finally:
            await viewer._close()

    async def close(self) -> None:
        """Hangs up on its program, and deletes it."""
        await self._transport.request("DELETE", self._path)
