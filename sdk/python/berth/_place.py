"""A viewer's place in a terminal's output and input. It does no I/O."""

import secrets
from collections.abc import Mapping
from typing import Any

from .errors import InvalidRequestError

MAX_UNACKNOWLEDGED_BYTES = 4 << 20


class Place:
    def __init__(self) -> None:
        self.unacknowledged = bytearray()
        self._client = secrets.token_hex(16)
        self._input_offset = 0
        self._offset: int | None = None
        self._snapshot_left = 0

    def query(self) -> dict[str, object]:
        # Half a snapshot is no place to resume from.
        offset = None if self._snapshot_left else self._offset
        return {"client": self._client, "input_offset": self._input_offset, "offset": offset}

    def on_input(self, data: bytes) -> None:
        if len(self.unacknowledged) + len(data) > MAX_UNACKNOWLEDGED_BYTES:
            detail = "Over 4 MiB of input would be unacknowledged. Write less at once, and read in between."
            raise InvalidRequestError("too_large", detail)
        self.unacknowledged += data

    def on_output(self, count: int) -> None:
        of_snapshot = min(count, self._snapshot_left)
        self._snapshot_left -= of_snapshot
        self._advance(count - of_snapshot)

    def on_message(self, message: Mapping[str, Any]) -> None:
        match message:
            case {"type": "snapshot", "offset": offset, "bytes": count}:
                self._offset, self._snapshot_left = offset, count
            case {"type": "resize"}:
                self._advance(1)
            case {"type": "attached", "input_offset": offset} | {"type": "input_ack", "offset": offset}:
                del self.unacknowledged[: max(0, offset - self._input_offset)]
                self._input_offset = max(offset, self._input_offset)

    def _advance(self, count: int) -> None:
        if self._offset is not None:
            self._offset += count
