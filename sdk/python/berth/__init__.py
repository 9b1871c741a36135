"""Sandboxes and terminals from a Berth server. The classes of `berth.aio` are the same ones for asyncio."""

from . import types
from .aio import Berth as AsyncBerth
from .errors import (
    BerthError,
    ConflictError,
    ConnectionLostError,
    ForbiddenError,
    InvalidRequestError,
    NotFoundError,
    QuotaError,
    RateLimitError,
    RequestTimeoutError,
    ServerError,
    UnauthorizedError,
)
from .sync import Berth, Files, Machine, Process, Terminal, Viewer

__all__ = [
    "AsyncBerth",
    "Berth",
    "BerthError",
    "ConflictError",
    "ConnectionLostError",
    "Files",
    "ForbiddenError",
    "InvalidRequestError",
    "Machine",
    "NotFoundError",
    "Process",
    "QuotaError",
    "RateLimitError",
    "RequestTimeoutError",
    "ServerError",
    "Terminal",
    "UnauthorizedError",
    "Viewer",
    "types",
]
