"""The real binary, with a data folder of its own."""

import json
import os
import socket
import subprocess
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

ADMIN = {"email": "admin@example.com", "password": "correct horse battery"}
# Every client meets a path prefix, since one that works with it also works without.
PREFIX = "/berth"


class Server:
    def __init__(self, program: Path, port: int) -> None:
        self.program = program
        self.port = port
        self.url = f"http://127.0.0.1:{port}{PREFIX}"
        self.token = ""

    def call(self, method: str, path: str, body: object = None) -> Any:
        """Calls the API as the administrator."""
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.url}/api/v1/{path}", data, headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as reply:
            return json.loads(reply.read() or "null")

    def environment(self) -> dict[str, str]:
        """What a client needs to find the server and the command line."""
        return os.environ | {"BERTH_URL": self.url, "BERTH_TOKEN": self.token, "BERTH_BIN": str(self.program)}

    def delete_machines(self) -> list[str]:
        """Gives the names of those that there were."""
        machines = self.call("GET", "machines?limit=500")["items"]
        for machine in machines:
            self.call("DELETE", f"machines/{machine['id']}")
        return [machine["name"] for machine in machines]


@contextmanager
def serving(program: Path, folder: Path) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        server = Server(program, probe.getsockname()[1])
    place = ["--listen", f"127.0.0.1:{server.port}", "--public-url", server.url, "--data-dir", str(folder)]
    environment = {
        "PATH": os.environ["PATH"],
        # Nothing listens there, so no query leaves the computer.
        "BERTH_DNS": "127.0.0.1:9",
        # For a source of the catalog.
        "BERTH_ALLOW_OUTBOUND": "127.0.0.1/32",
        "BERTH_ADMIN_EMAIL": ADMIN["email"],
        "BERTH_ADMIN_PASSWORD": ADMIN["password"],
    }
    process = subprocess.Popen(
        [program, "serve", *place], env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    try:
        assert process.stdout
        wait_until_ready(process.stdout)
        server.token = server.call("POST", "auth/login", ADMIN)["access_token"]
        server.token = server.call("POST", "tokens", {"name": "sdk"})["token"]
        try:
            yield server
        finally:
            # Sandboxes outlive the server.
            server.delete_machines()
    finally:
        process.terminate()
        process.wait()


def wait_until_ready(output: IO[str]) -> None:
    log = ""
    while "Berth is ready at" not in log:
        line = output.readline()
        if not line:
            raise RuntimeError(f"The server ended:\n{log}")
        log += line
    threading.Thread(target=pass_on_errors, args=[output], daemon=True).start()


def pass_on_errors(output: IO[str]) -> None:
    for line in output:
        if "ERROR" in line or "panicked" in line:
            print(f"server: {line}", end="")
