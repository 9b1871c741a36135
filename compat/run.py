#!/usr/bin/env python3
"""Runs other projects' clients against a real server. BERTH_BIN names the server's program.

`schema` needs root, and compat/requirements.txt in this Python. For a deeper pass, set SCHEMATHESIS_ARGS to such as
"--seed 2 --max-examples 80".
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
SUPPORT = HERE.parent / "sdk/test"
sys.path.insert(0, str(SUPPORT))

from server import serving

# Besides those that upgrade to a WebSocket, among which is the endless stream of events.
LEFT_OUT = [
    # It would hand the run's own rights away.
    "POST /organization/transfer",
]
LEAST_SHARE_OF_SUCCESS = 0.8


def program() -> Path:
    return Path(os.environ["BERTH_BIN"]).resolve()


def rexec(folder: Path) -> None:
    target = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parent / "target")).resolve() / "compat"
    test = ["cargo", "test", "--locked", "--manifest-path", f"{HERE}/rexec/Cargo.toml", "--target-dir", str(target)]
    with serving(program(), folder / "data") as server:
        subprocess.run(test, env=server.environment() | {"NO_PROXY": "*"}, check=True)


def fog(_folder: Path) -> None:
    environment = os.environ | {"BERTH_BIN": str(program())}
    subprocess.run(["npx", "playwright", "test", "fog.spec.ts"], cwd=HERE.parent / "web", env=environment, check=True)


def schema(folder: Path) -> None:
    # Made-up names of images and providers make the server call out, and a built-in template would install packages.
    if [line.split()[1] for line in subprocess.check_output(["ip", "-o", "link"]).splitlines()] != [b"lo:"]:
        subprocess.run(["unshare", "--net", sys.executable, __file__, "schema"], check=True)
        return
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with serving(program(), folder / "data") as server:
        paths = server.call("GET", "openapi.json")["paths"]
        replies = {
            f"{method.upper()} {path}": paths[path][method]["responses"] for path in paths for method in paths[path]
        }
        left_out = [operation for operation in replies if "101" in replies[operation]] + LEFT_OUT
        api, log = f"{server.url}/api/v1", folder / "statuses"
        command = [sys.executable, "-m", "schemathesis.cli", "--config-file", f"{HERE}/schema/schemathesis.toml", "run"]
        command += [f"{api}/openapi.json", "--url", api, *(f"--exclude-name={operation}" for operation in left_out)]
        command += os.environ.get("SCHEMATHESIS_ARGS", "").split()
        hooks = {"SCHEMATHESIS_HOOKS": "hooks", "PYTHONPATH": f"{HERE}/schema:{SUPPORT}", "STATUS_LOG": str(log)}
        subprocess.run(command, cwd=folder, env=server.environment() | hooks | {"NO_PROXY": "*"}, check=True)
    ensure_reach(log, replies.keys() - left_out)


def ensure_reach(log: Path, operations: set[str]) -> None:
    """Refusals fit the schema too, so a run that met nothing else would prove little."""
    statuses = defaultdict(set)
    for line in log.read_text().splitlines():
        operation, status = json.loads(line)
        statuses[operation].add(status)
    refused = sorted(name for name in operations if not any(status < 400 for status in statuses[name]))
    for operation in refused:
        print(f"only refused: {operation} {sorted(statuses[operation])}")
    succeeded = len(operations) - len(refused)
    print(f"{succeeded} of {len(operations)} operations succeeded at least once")
    if succeeded < LEAST_SHARE_OF_SUCCESS * len(operations):
        sys.exit("Too few operations succeeded. Give compat/schema/world.py the objects and bodies that they need.")


def main() -> None:
    proofs: dict[str, Callable[[Path], None]] = {"rexec": rexec, "fog": fog, "schema": schema}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(proofs)}; all by default")
    names = parser.parse_args().names or list(proofs)
    if unknown := set(names) - set(proofs):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    if "BERTH_BIN" not in os.environ:
        parser.error("set BERTH_BIN to the berth binary")
    for name in names:
        with tempfile.TemporaryDirectory(prefix="berth-compat-") as folder:
            try:
                proofs[name](Path(folder))
            except subprocess.CalledProcessError:
                sys.exit(f"Failed: {name}")


if __name__ == "__main__":
    main()
