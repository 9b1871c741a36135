"""Running the programs under test."""

import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

SDK = Path(__file__).resolve().parents[1]
# Only a program that hangs comes near it.
LONGEST_RUN_SECONDS = 900


class Failure(Exception):
    pass


def ensure(holds: object, otherwise: str) -> None:
    if not holds:
        raise Failure(otherwise)


@contextmanager
def started(command: Sequence[str | Path], environment: Mapping[str, str]) -> Iterator[subprocess.Popen[str]]:
    """The program, and all that it started, end with the block."""
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)


def run(command: Sequence[str | Path], environment: Mapping[str, str], expected_code: int = 0) -> str:
    """Gives the standard output."""
    with started(command, environment) as process:
        try:
            output, _ = process.communicate(timeout=LONGEST_RUN_SECONDS)
        except subprocess.TimeoutExpired as hang:
            raise Failure(f"{command[0]} hangs after {hang.output!r}") from None
    ensure(process.returncode == expected_code, f"{command[0]} exited with {process.returncode} after:\n{output}")
    return output
