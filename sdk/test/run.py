#!/usr/bin/env python3
"""Runs the scenario from each SDK's built package against a real server. BERTH_BIN names the server's program."""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import examples
from programs import SDK, Failure, ensure, run
from proxy import proxying
from server import PREFIX, Server, serving

STEPS = [
    "sandbox",
    "exec",
    "stream",
    "files",
    "terminal",
    "attach",
    "resume",
    "share",
    "snapshot",
    "paging",
    "errors",
    "timeout",
    "retry",
    "cleanup",
]
RESUMING_LANGUAGES = {"python", "rust", "typescript"}

Check = Callable[[Server, Path], None]


def scenario(language: str, server: Server, folder: Path) -> None:
    resumes = language in RESUMING_LANGUAGES
    steps = [step for step in STEPS if resumes or step != "resume"]
    with proxying(server.port) as proxy:
        environment = server.environment() | {"BERTH_URL": f"http://127.0.0.1:{proxy.port}{PREFIX}"}
        output = run([SDK / language / "test/run.sh", folder], environment)
    passed = [line.removeprefix("ok ") for line in output.splitlines() if line.startswith("ok ")]
    runs = len(passed) // len(steps)
    ensure(runs and passed == steps * runs, f"the steps must be {steps}, and were {passed}")
    ensure(len(proxy.lost_keys) >= runs, "the proxy lost no reply")
    ensure(proxy.replayed_keys == proxy.lost_keys, "a lost reply was not asked for again under its key")
    if resumes:
        ensure(len(proxy.cut_paths) >= runs, "the proxy cut no terminal's socket")
        ensure(proxy.resumed_paths == proxy.cut_paths, "a terminal was not resumed by offset")


def mcp(server: Server, _folder: Path) -> None:
    if not (SDK / "typescript/node_modules").exists():
        run(["npm", "ci", "--ignore-scripts", "--prefix", SDK / "typescript"], os.environ)
    run(["node", "--test-reporter", "spec", SDK / "typescript/test/mcp.mjs"], server.environment())


def languages_with(script: str) -> list[str]:
    return sorted(path.parents[1].name for path in SDK.glob(f"*/test/{script}"))


def check_all(checks: dict[str, Check], root: Path) -> list[str]:
    if "BERTH_BIN" not in os.environ:
        sys.exit("Set BERTH_BIN to the berth binary.")
    with serving(Path(os.environ["BERTH_BIN"]).resolve(), root / "data") as server:

        def check_one(name: str, folder: Path) -> None:
            try:
                checks[name](server, folder)
            finally:
                left = server.delete_machines()
            ensure(not left, f"machines were left behind: {left}")

        return [name for name in checks if not passes(name, root, check_one)]


def lint(language: str, folder: Path) -> None:
    run([SDK / language / "test/lint.sh", folder], os.environ)


def passes(name: str, root: Path, check: Callable[[str, Path], None]) -> bool:
    folder, started = root / name, time.monotonic()
    folder.mkdir()
    try:
        check(name, folder)
    except Failure as failure:
        print(f"FAILED {name}: {failure}", flush=True)
        return False
    print(f"passed {name} in {time.monotonic() - started:.0f} s", flush=True)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lint", action="store_true", help="run the linters and type checkers instead")
    parser.add_argument("names", nargs="*", help="languages, `examples` and `mcp`; all by default")
    arguments = parser.parse_args()
    checks: dict[str, Check] = {language: partial(scenario, language) for language in languages_with("run.sh")}
    checks |= {"examples": examples.check, "mcp": mcp}
    known = languages_with("lint.sh") if arguments.lint else list(checks)
    names = arguments.names or known
    if unknown := set(names) - set(known):
        parser.error(f"unknown: {', '.join(sorted(unknown))}; known: {', '.join(known)}")
    with tempfile.TemporaryDirectory(prefix="berth-sdk-") as root:
        if arguments.lint:
            failed = [name for name in names if not passes(name, Path(root), lint)]
        else:
            failed = check_all({name: checks[name] for name in names}, Path(root))
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
