"""Runs the examples as their READMEs say."""

import hashlib
import io
import json
import os
import re
import shutil
import tarfile
from pathlib import Path

from programs import SDK, ensure, run, started
from server import Server

EXAMPLES = SDK.parent / "examples"


def check(server: Server, folder: Path) -> None:
    (folder / "bin").mkdir()
    (folder / "bin/berth").symlink_to(server.program)
    environment = server.environment() | {"PATH": f"{folder}/bin:{os.environ['PATH']}"}
    join_host(environment, folder)
    coding_agent(server, environment, folder)
    across_distributions(environment, folder)


def join_host(environment: dict[str, str], folder: Path) -> None:
    # No sandbox could read this file.
    (folder / "mark").write_text("on this computer")
    output = run([EXAMPLES / "join-host/join.sh", "sh", "-c", 'cat "$0"; exit 3', folder / "mark"], environment, 3)
    ensure(output == "on this computer", f"the host printed {output!r}")


def coding_agent(server: Server, environment: dict[str, str], folder: Path) -> None:
    run(["sh", "-eu", SDK / "python/test/prepare.sh", folder], environment)
    command: list[str | Path] = [folder / "venv/bin/python", EXAMPLES / "coding-agent/agent.py", "--image", "host"]
    with started(command, environment) as agent:
        assert agent.stdout
        output = ""
        while "Take over at" not in output and (line := agent.stdout.readline()):
            output += line
        story = re.search(r"(?s)\[run\] exit code 1.*\[fork\] now in (\S+).*\[run\] exit code 0.*over at (\S+)", output)
        ensure(story, f"the agent did not fail, fork, pass and hand over:\n{output}")
        assert story
        [share] = server.call("GET", f"shares?machine={story[1]}")["items"]
        ensure(share["role"] == "writer" and story[2].startswith(server.url), f"the link is {story[2]}, for {share}")
        terminal = f"terminals/{share['terminal_id']}"
        seen = server.call("POST", f"{terminal}/wait", {"pattern": "ordered = sorted"})
        ensure(seen["reason"] == "pattern", f"the person does not see the fix: {seen}")
        server.call("POST", f"{terminal}/input", {"text": "exit\r"})
        ensure("ended: exit" in agent.stdout.read() and agent.wait() == 0, "the agent did not end with the shell")


def across_distributions(environment: dict[str, str], folder: Path) -> None:
    """A dynamically linked program starts in the images that have its libraries, and not in the other."""
    busybox, program = shutil.which("busybox") or "busybox", "/bin/true"
    libraries = {path: path for path in re.findall(r"/\S+", run(["ldd", program], environment))}
    for name, files in {"bare": {}, "with-libc": libraries}.items():
        (folder / "image.tar").write_bytes(image(files | {"/bin/sh": busybox}))
        run(["berth", "image", "import", folder / "image.tar", name], environment)
    script = EXAMPLES / "across-distributions/test-binary.sh"
    passed = run([script, program, "with-libc", "host"], environment)
    ensure(passed.count("true (GNU coreutils)") == 2, f"the program did not run twice:\n{passed}")
    failed = run([script, program, "with-libc", "bare"], environment, expected_code=1)
    ensure(failed.count("true (GNU coreutils)") == 1, f"the program did not run once:\n{failed}")


def image(files: dict[str, str]) -> bytes:
    """In the format of `docker save`. `files` gives the source of each path."""
    layer = archive({path.lstrip("/"): Path(source).read_bytes() for path, source in files.items()})
    architecture = {"x86_64": "amd64", "aarch64": "arm64"}[os.uname().machine]
    layers = {"type": "layers", "diff_ids": [f"sha256:{hashlib.sha256(layer).hexdigest()}"]}
    config = json.dumps({"architecture": architecture, "os": "linux", "config": {}, "rootfs": layers})
    manifest = json.dumps([{"Config": "config.json", "Layers": ["layer.tar"]}])
    return archive({"layer.tar": layer, "config.json": config.encode(), "manifest.json": manifest.encode()})


def archive(files: dict[str, bytes]) -> bytes:
    written = io.BytesIO()
    with tarfile.open(fileobj=written, mode="w") as tar:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode = len(content), 0o755
            tar.addfile(entry, io.BytesIO(content))
    return written.getvalue()
