"""A sandbox or a host."""

import json
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Unpack

from .. import types
from .._wire import route
from .files import Files
from .process import Process
from .terminal import Terminal
from .transport import Transport


class Machine:
    """`info` is what the server last said of it."""

    def __init__(self, transport: Transport, info: types.Machine) -> None:
        self.id = info.id
        self.info = info
        self._transport = transport
        self._path = route("machines", info.id)
        self.files = Files(transport, f"{self._path}/files")

    def __repr__(self) -> str:
        return f"<Machine {self.name} {self.id}>"

    @property
    def name(self) -> str:
        return self.info.name

    async def refresh(self) -> None:
        self.info = await self._transport.call(types.Machine, "GET", self._path)

    async def stop(self) -> None:
        await self._change("stop")

    async def start(self) -> None:
        await self._change("start")

    async def pause(self) -> None:
        await self._change("pause")

    async def resume(self) -> None:
        await self._change("resume")

    async def fork(self, **options: Unpack[types.ForkMachine]) -> "Machine":
        """A second sandbox with the same files. It stays until it is deleted."""
        info = await self._transport.call(types.Machine, "POST", f"{self._path}/fork", options)
        return Machine(self._transport, info)

    async def delete(self) -> None:
        await self._transport.request("DELETE", self._path)

    async def exec(
        self, command: list[str], *, timeout: float | None = None, **options: Unpack[types.ExecRequestOptions]
    ) -> types.ExecResult:
        """Runs a program to its end. `timeout_seconds` kills it; `timeout` only stops waiting for it."""
        timeout = timeout or self._transport.timeout_for_waits
        request = {"command": command, **options}
        return await self._transport.call(types.ExecResult, "POST", f"{self._path}/exec", request, timeout=timeout)

    @asynccontextmanager
    async def stream(self, command: list[str], **options: Unpack[types.ExecRequestOptions]) -> AsyncIterator[Process]:
        """Runs a program with live input and output. If the block is left early, it runs on with its input closed."""
        async with AsyncExitStack() as stack:
            # Pongs wait behind unread output, so they say nothing about the link.
            socket = await self._transport.socket(stack, f"{self._path}/exec/stream", {}, ping_interval=None)
            process = Process(socket)
            await process._start(json.dumps({"command": command, **options}))
            yield process

    async def open_terminal(self, **options: Unpack[types.CreateTerminal]) -> Terminal:
        info = await self._transport.call(types.Terminal, "POST", f"{self._path}/terminals", options)
        return Terminal(self._transport, info)

    async def terminals(self) -> AsyncIterator[Terminal]:
        async for info in self._transport.items(types.Terminal, f"{self._path}/terminals", {}):
            yield Terminal(self._transport, info)

    async def share(self, **options: Unpack[types.CreateShare]) -> types.Share:
        """Shares all of its terminals."""
        return await self._transport.call(types.Share, "POST", f"{self._path}/shares", options)

    async def snapshot(self, name: str | None = None) -> types.Image:
        return await self._transport.call(types.Image, "POST", f"{self._path}/snapshots", {"name": name})

    def snapshots(self) -> AsyncIterator[types.Image]:
        return self._transport.items(types.Image, "snapshots", {"machine_id": self.id})

    async def restore(self, snapshot: str) -> None:
        """Takes the files of a snapshot, given by name or id. All processes are killed."""
        await self._change("restore", snapshot=snapshot)

    async def _change(self, action: str, **request: str) -> None:
        self.info = await self._transport.call(types.Machine, "POST", f"{self._path}/{action}", request)
