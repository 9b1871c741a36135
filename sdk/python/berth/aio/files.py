"""A machine's files."""

from collections.abc import AsyncIterator

from .. import types
from .._wire import to_bytes
from .transport import Transport


class Files:
    """A path is absolute, under `~`, or relative to the machine's starting folder."""

    def __init__(self, transport: Transport, path: str) -> None:
        self._transport = transport
        self._path = path

    async def read(self, path: str) -> bytes:
        return (await self._transport.request("GET", f"{self._path}/content", query={"path": path})).content

    async def write(self, path: str, data: bytes | str, *, mode: int | None = None) -> None:
        """The file appears whole or not at all."""
        query = {"path": path, "mode": None if mode is None else f"{mode:o}"}
        await self._transport.request("PUT", f"{self._path}/content", query=query, content=to_bytes(data))

    def list(self, path: str = ".") -> AsyncIterator[types.FileEntry]:
        return self._transport.items(types.FileEntry, self._path, {"path": path})

    async def mkdir(self, path: str) -> types.FileEntry:
        return await self._transport.call(types.FileEntry, "POST", f"{self._path}/folder", query={"path": path})

    async def remove(self, path: str, *, recursive: bool = False) -> None:
        await self._transport.request("DELETE", self._path, query={"path": path, "recursive": recursive})
