"""A coding agent's tool loop in a sandbox. There is no real model here: `scripted_model` stands in for one."""

import argparse
from collections.abc import Callable, Generator
from contextlib import ExitStack

from berth import Berth, BerthError, Machine

Call = tuple[str, dict[str, str]]
MAX_RESULT_CHARACTERS = 4000

FIRST_TRY = "def median(numbers):\n    return sorted(numbers)[len(numbers) // 2]\n"
SECOND_TRY = """def median(numbers):
    ordered = sorted(numbers)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
"""
TESTS = """import unittest
from median import median

class Median(unittest.TestCase):
    def test_odd(self):
        self.assertEqual(median([3, 1, 2]), 2)

    def test_even(self):
        self.assertEqual(median([4, 1, 3, 2]), 2.5)
"""


def scripted_model() -> Generator[Call, str, None]:
    """Yields tool calls, and gets their results. Replace it with a model's API."""
    run_tests: Call = ("run", {"command": "python3 -B -m unittest"})
    yield "write_file", {"path": "median.py", "content": FIRST_TRY}
    yield "write_file", {"path": "test_median.py", "content": TESTS}
    if not (yield run_tests).startswith("exit code 0"):
        yield "fork", {}
        yield "write_file", {"path": "median.py", "content": SECOND_TRY}
        if not (yield run_tests).startswith("exit code 0"):
            yield "go_back", {}
    yield "hand_over", {}


class Tools:
    """What the model may do. All of it happens in the newest sandbox."""

    def __init__(self, sandbox: Machine, cleanup: ExitStack) -> None:
        self.sandboxes = [sandbox]
        self.cleanup = cleanup

    def write_file(self, path: str, content: str) -> str:
        self.sandboxes[-1].files.write(path, content)
        return f"wrote {path}"

    def run(self, command: str) -> str:
        result = self.sandboxes[-1].exec(["sh", "-c", command], timeout_seconds=60)
        return f"exit code {result.exit_code}\n{(result.stdout + result.stderr)[-MAX_RESULT_CHARACTERS:]}"

    def fork(self) -> str:
        """Later changes go to a copy, so that a bad idea costs nothing."""
        fork = self.sandboxes[-1].fork()
        self.cleanup.callback(fork.delete)
        self.sandboxes.append(fork)
        return f"now in {fork.name}"

    def go_back(self) -> str:
        self.sandboxes = self.sandboxes[:-1] or self.sandboxes
        return f"now in {self.sandboxes[-1].name}"

    def hand_over(self) -> str:
        terminal = self.sandboxes[-1].open_terminal()
        terminal.input("cat median.py\r")
        share = terminal.share(role="writer", expires_in="1h")
        print(f"Take over at {share.url}\nLeave the shell there to finish.", flush=True)
        return f"the wait for the person ended: {terminal.wait(timeout_seconds=3000).reason}"

    def call(self, name: str, arguments: dict[str, str]) -> str:
        tools: list[Callable[..., str]] = [self.write_file, self.run, self.fork, self.go_back, self.hand_over]
        try:
            return {tool.__name__: tool for tool in tools}[name](**arguments)
        except BerthError as error:
            return f"error: {error}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--image", default="python:3-slim", help="an image with python3")
    image = parser.parse_args().image
    with Berth() as berth, berth.sandbox(image=image, network="none", ttl_seconds=3600) as box, ExitStack() as cleanup:
        tools, model = Tools(box, cleanup), scripted_model()
        name, arguments = next(model)
        while True:
            result = tools.call(name, arguments)
            print(f"[{name}] {result}", flush=True)
            try:
                name, arguments = model.send(result)
            except StopIteration:
                return


if __name__ == "__main__":
    main()
