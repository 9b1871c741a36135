"""A connection to a terminal that survives dropped links."""

import itertools
import json
from asyncio import Lock, sleep, wait_for
from contextlib import AsyncExitStack, suppress
from time import monotonic
from typing import Any, Self

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed, ConnectionClosedOK

from .. import errors
from .._place import Place
from .._wire import back_off, messages, to_bytes
from .transport import Transport

ACK_EVERY_BYTES = 4096
# Acknowledgements bound what the server sends, so the queue needs no bound, and pongs never wait behind it.
SOCKET_OPTIONS = {"max_queue": None, "ping_interval": 5, "ping_timeout": 10}


class Viewer:
    """Iterate for the terminal's bytes. After a dropped link they go on where they were, and no input is lost or
    doubled. A viewer that falls too far behind gets the screen anew, and `missed_bytes` grows.

    One task or thread may read while others write."""

    _socket: ClientConnection

    def __init__(self, transport: Transport, path: str, query: dict[str, Any]) -> None:
        self.exit_code: int | None = None
        self.missed_bytes = 0
        self._transport = transport
        self._path = path
        self._query = query | {"acks": True}
        self._place = Place()
        self._stack = AsyncExitStack()
        self._lock = Lock()
        self._is_closed = False
        self._read_bytes = self._acknowledged_bytes = 0

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        if data := await self.read():
            return data
        raise StopAsyncIteration

    async def read(self, timeout: float | None = None) -> bytes:
        """The next bytes, or none once the program has exited."""
        while self.exit_code is None and not self._is_closed:
            socket = self._socket
            try:
                received = await wait_for(socket.recv(), timeout)
            except TimeoutError:
                raise errors.late(timeout) from None
            except ConnectionClosed:
                received = None
            async with self._lock:
                # A writer may have reconnected meanwhile, and the new socket then brings this again.
                if socket is self._socket and (data := await self._take(received)):
                    return data
        return b""

    async def write(self, data: bytes | str) -> None:
        async with self._lock:
            self._place.on_input(to_bytes(data))
            await self._send(*messages(to_bytes(data)))

    async def resize(self, cols: int, rows: int) -> None:
        async with self._lock:
            self._query |= {"cols": cols, "rows": rows}
            await self._send(json.dumps({"type": "resize", "cols": cols, "rows": rows}))

    async def _take(self, received: bytes | str | None) -> bytes:
        if received is None:
            await self._reconnect()
        elif isinstance(received, str):
            self._on_message(json.loads(received))
        else:
            self._read_bytes += len(received)
            if self._read_bytes - self._acknowledged_bytes >= ACK_EVERY_BYTES:
                self._acknowledged_bytes = self._read_bytes
                with suppress(ConnectionClosed):
                    await self._socket.send(json.dumps({"type": "ack", "bytes": self._read_bytes}))
            self._place.on_output(len(received))
            return received
        return b""

    def _on_message(self, message: dict[str, Any]) -> None:
        self._place.on_message(message)
        match message:
            case {"type": "exit"}:
                self.exit_code = message["code"]
            case {"type": "gap"}:
                self.missed_bytes += message["missed_bytes"]
            # After a fault of the server the socket closes, and the next one may work.
            case {"type": "error"} if message["code"] not in ("unavailable", "internal"):
                raise errors.from_message(message)

    async def _send(self, *outgoing: bytes | str) -> None:
        try:
            for message in outgoing:
                await self._socket.send(message)
        except ConnectionClosedOK:
            pass  # The terminal has ended, as reading tells.
        except ConnectionClosed:
            await self._reconnect()

    async def _reconnect(self) -> None:
        """If the terminal or the access to it has ended, the server refuses, and says why."""
        deadline, failures = monotonic() + self._transport.timeout, itertools.count()
        while self.exit_code is None and not self._is_closed:
            try:
                return await self._connect()
            except errors.BerthError as error:
                if not error.is_transient or monotonic() > deadline:
                    raise
            await sleep(back_off(next(failures)))

    async def _connect(self) -> None:
        await self._stack.aclose()
        query = self._query | self._place.query()
        socket = self._socket = await self._transport.socket(self._stack, self._path, query, **SOCKET_OPTIONS)
        self._read_bytes = self._acknowledged_bytes = 0
        try:
            first = json.loads(await wait_for(socket.recv(), self._transport.timeout))
            if first["type"] == "error":
                raise errors.from_message(first)
            self._place.on_message(first)
            # The program may have exited, and the socket then still holds its last output.
            with suppress(ConnectionClosed):
                for message in messages(self._place.unacknowledged):
                    await socket.send(message)
        except (ConnectionClosed, TimeoutError) as cause:
            raise errors.lost(cause) from cause

    async def _close(self) -> None:
        self._is_closed = True
        async with self._lock:
            await self._stack.aclose()
