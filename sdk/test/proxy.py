"""A TCP proxy that breaks connections where the scenario asks for it."""

import re
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

LOSE_MARK = b"lose-my-reply"
CUT_MARK = b"cut-me-here"
CUT_AFTER_BYTES = 100_000
REQUEST_LINE = re.compile(rb"(?:GET|POST|PUT|PATCH|DELETE|OPTIONS) (\S+) HTTP/1\.1\r\n")
KEY_HEADER = re.compile(rb"(?i)\r\nidempotency-key: *([^\r]+)")
REPLAYED_HEADER = re.compile(rb"(?i)\r\nidempotent-replayed: *true")
# A mark counts within this much of a request's start.
MAX_REQUEST_BYTES = 65_536


class Proxy:
    """Each fault happens once: for an idempotency key, or for a terminal."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.lost_keys: set[bytes] = set()
        self.replayed_keys: set[bytes] = set()
        self.cut_paths: set[bytes] = set()
        self.resumed_paths: set[bytes] = set()


class Connection:
    def __init__(self, proxy: Proxy) -> None:
        self.proxy = proxy
        self.request = b""
        self.reply_tail = b""
        self.bytes_until_cut: int | None = None
        self.is_cut = False

    def on_request(self, data: bytes) -> tuple[bytes, bool]:
        self.request = data if REQUEST_LINE.match(data) else (self.request + data)[:MAX_REQUEST_BYTES]
        return (b"", False) if self.is_cut else (data, True)

    def on_reply(self, data: bytes) -> tuple[bytes, bool]:
        """Gives what to pass on, and whether the connection lives on."""
        line = REQUEST_LINE.match(self.request)
        path, _, query = (line[1] if line else b"").partition(b"?")
        if path.endswith(b"/attach"):
            return self.on_output(path, query, data)
        if LOSE_MARK in self.request:
            header = KEY_HEADER.search(self.request)
            key = header[1] if header else path
            if key not in self.proxy.lost_keys:
                self.proxy.lost_keys.add(key)
                return b"", False
            if REPLAYED_HEADER.search(data):
                self.proxy.replayed_keys.add(key)
        return data, True

    def on_output(self, path: bytes, query: bytes, data: bytes) -> tuple[bytes, bool]:
        if path in self.proxy.cut_paths:
            if re.search(rb"(^|&)offset=\d", query):
                self.proxy.resumed_paths.add(path)
        elif self.bytes_until_cut is None:
            seen = self.reply_tail + data
            self.reply_tail = seen[-len(CUT_MARK) :]
            if CUT_MARK in seen:
                self.bytes_until_cut = CUT_AFTER_BYTES
        elif len(data) < self.bytes_until_cut:
            self.bytes_until_cut -= len(data)
        else:
            self.proxy.cut_paths.add(path)
            self.is_cut = True
            return data[: self.bytes_until_cut], False
        return data, True


@contextmanager
def proxying(server_port: int) -> Iterator[Proxy]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        proxy = Proxy(listener.getsockname()[1])
        threading.Thread(target=accept, args=[listener, proxy, server_port], daemon=True).start()
        try:
            yield proxy
        finally:
            listener.shutdown(socket.SHUT_RDWR)


def accept(listener: socket.socket, proxy: Proxy, server_port: int) -> None:
    with suppress(OSError):
        while True:
            client, _ = listener.accept()
            threading.Thread(target=serve, args=[client, Connection(proxy), server_port], daemon=True).start()


def serve(client: socket.socket, connection: Connection, server_port: int) -> None:
    with client, socket.create_connection(("127.0.0.1", server_port)) as server:
        upward = threading.Thread(target=carry, args=[client, server, connection.on_request], daemon=True)
        upward.start()
        carry(server, client, connection.on_reply)
        upward.join()


def carry(source: socket.socket, sink: socket.socket, inspect: Callable[[bytes], tuple[bytes, bool]]) -> None:
    with suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        lives_on = True
        while lives_on and (data := source.recv(65_536)):
            passed, lives_on = inspect(data)
            sink.sendall(passed)
    # Only this direction ends, so that what is still on its way in the other is not lost to a reset.
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
