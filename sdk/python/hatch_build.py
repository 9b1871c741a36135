"""Writes the generated part of the package: the API's types, and the blocking client from the asynchronous one."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = Path(__file__).resolve().parent / "berth"
GENERATOR = PACKAGE.parents[1] / "generate"
TO_BLOCKING = {
    r"from asyncio import Lock, sleep, wait_for": "from threading import Lock\nfrom time import sleep",
    r"from asyncio import sleep": "from time import sleep",
    r"wait_for\((\w+)\.recv\(\), ": r"\1.recv(",
    r"websockets\.asyncio": "websockets.sync",
    r"from berth\.aio": "from berth",
    r"asyncio\.run(?=\()": "",
    r"\basync (?=def|with|for)|\bawait |\basync(?=contextmanager)|(?<=enter_)async_": "",
    r"\bAsync(?=Client|ExitStack|Iterator)|(?<=Stop)Async": "",
    r"__a(enter|exit|iter|next)__": r"__\1__",
    r"\.aclose\(": ".close(",
}


def to_blocking(text: str) -> str:
    for pattern, replacement in TO_BLOCKING.items():
        text = re.sub(pattern, replacement, text)
    return text


def write_blocking_client() -> None:
    shutil.rmtree(PACKAGE / "sync", ignore_errors=True)
    (PACKAGE / "sync").mkdir()
    for source in (PACKAGE / "aio").glob("*.py"):
        text = to_blocking(source.read_text(encoding="utf-8"))
        notice = f"# Generated from aio/{source.name}; do not edit.\n"
        (PACKAGE / "sync" / source.name).write_text(notice + text, encoding="utf-8")


def generate() -> None:
    # A source distribution has no generator beside it, and holds the types already.
    if GENERATOR.is_dir():
        subprocess.run([sys.executable, "-B", GENERATOR, "python", PACKAGE / "types.py"], check=True)
    write_blocking_client()


class Hook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        generate()
