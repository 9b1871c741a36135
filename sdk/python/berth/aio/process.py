"""A command's live streams."""

import json
from contextlib import suppress
from typing import Literal, NamedTuple, Self

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from .. import errors
from .._wire import messages, to_bytes

STDOUT_CHANNEL = 1


class Output(NamedTuple):
    stream: Literal["stdout", "stderr"]
    data: bytes


class Process:
    """Iterate for its output. The program waits while that is not read, so send a large input from another task or
    thread. A lost link is an error; `id` then finds the command under /machines/{id}/commands."""

    def __init__(self, socket: ClientConnection) -> None:
        self.id = ""
        self.exit_code: int | None = None
        self.timed_out = False
        self._socket = socket

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Output:
        while self.exit_code is None:
            if output := await self._receive():
                return output
        raise StopAsyncIteration

    async def write(self, data: bytes | str) -> None:
        for message in messages(to_bytes(data)):
            await self._send(message)

    async def close_stdin(self) -> None:
        await self._send(json.dumps({"type": "eof"}))

    async def signal(self, number: int) -> None:
        await self._send(json.dumps({"type": "signal", "number": number}))

    async def wait(self) -> int:
        """Drops the rest of the output, and gives the exit code."""
        while self.exit_code is None:
            await self._receive()
        return self.exit_code

    async def _start(self, request: str) -> None:
        await self._send(request)
        while not self.id:
            await self._receive()

    async def _send(self, message: bytes | str) -> None:
        # Reading tells why the socket closed, after the last output.
        with suppress(ConnectionClosed):
            await self._socket.send(message)

    async def _receive(self) -> Output | None:
        try:
            received = await self._socket.recv()
        except ConnectionClosed as cause:
            raise errors.lost(cause) from cause
        if isinstance(received, bytes):
            return Output("stdout" if received[0] == STDOUT_CHANNEL else "stderr", received[1:])
        match message := json.loads(received):
            case {"type": "started"}:
                self.id = message["id"]
            case {"type": "exit"}:
                self.exit_code, self.timed_out = message["code"], message["timed_out"]
            case {"type": "error"}:
                raise errors.from_message(message)
        return None
