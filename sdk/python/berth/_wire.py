"""How values are written and read on the wire."""

import random
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any, TypeVar, cast, get_args
from urllib.parse import quote

from .errors import NotFoundError

T = TypeVar("T")

MESSAGE_BYTES = 65_536
KEYS = {
    "enter": "\r",
    "tab": "\t",
    "escape": "\x1b",
    "backspace": "\x7f",
    "space": " ",
    "up": "\x1b[A",
    "down": "\x1b[B",
    "right": "\x1b[C",
    "left": "\x1b[D",
    "home": "\x1b[H",
    "end": "\x1b[F",
    "delete": "\x1b[3~",
    "pageup": "\x1b[5~",
    "pagedown": "\x1b[6~",
} | {f"ctrl-{chr(code + 64).lower()}": chr(code) for code in range(32)}


def route(*segments: str) -> str:
    # URLs have no way to escape these, and nothing has such a name.
    if {"", ".", ".."}.intersection(segments):
        raise NotFoundError("not_found", "Nothing has this name.", 404)
    return "/".join(quote(segment, safe="") for segment in segments)


def decode(kind: type[T], value: Any) -> T:
    """Fields that a newer server adds are left out."""
    return cast(T, _decode(kind, value))


def _decode(kind: Any, value: Any) -> Any:
    for form in (kind, *get_args(kind)):
        if form is datetime and isinstance(value, str):
            return datetime.fromisoformat(value)
        if isinstance(form, type) and is_dataclass(form) and isinstance(value, dict):
            return form(**{field.name: _decode(field.type, value.get(field.name)) for field in fields(form)})
    return [_decode(kind, item) for item in value] if isinstance(value, list) else value


def key(name: str) -> str:
    if name.lower() not in KEYS:
        raise ValueError(f"There is no key {name!r}. Names are like Enter, Escape, Up and Ctrl-C.")
    return KEYS[name.lower()]


def to_bytes(data: bytes | str) -> bytes:
    return data.encode() if isinstance(data, str) else data


def messages(data: bytes | bytearray) -> Iterator[bytes]:
    return (bytes(data[start : start + MESSAGE_BYTES]) for start in range(0, len(data), MESSAGE_BYTES))


def back_off(failures: int) -> float:
    """Seconds until the next try."""
    return min(0.25 * 2.0 ** min(failures, 8), 5.0) * random.uniform(0.5, 1)
