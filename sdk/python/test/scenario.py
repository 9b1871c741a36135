"""The scenario of all SDKs. It also runs without `async` and `await`, on the blocking client."""

import asyncio
from contextlib import contextmanager, suppress
from datetime import datetime

from berth import ConflictError, NotFoundError, RequestTimeoutError, UnauthorizedError
from berth.aio import Berth


@contextmanager
def raises(kind, code, status):
    try:
        yield
    except kind as error:
        assert (error.code, error.status) == (code, status) and error.detail, error
    else:
        raise AssertionError(f"no {kind.__name__}")


async def read_until(viewer, text):
    seen = b""
    while text not in seen:
        data = await viewer.read(timeout=60)
        assert data, seen
        seen += data


async def check_exec(berth, box):
    result = await box.exec(["sh", "-c", "cat; echo err >&2; exit 3"], stdin="héllo")
    assert (result.exit_code, result.stdout, result.stderr) == (3, "héllo", "err\n"), result
    assert (await box.exec(["sleep", "30"], timeout_seconds=1)).timed_out


async def check_stream(berth, box):
    seen = []
    async with box.stream(["sh", "-c", "echo one; read x; echo $x >&2; exit 4"]) as process:
        async for output in process:
            seen.append(output)
            if output.data == b"one\n":
                await process.write("two\n")
    assert (seen, process.exit_code) == ([("stdout", b"one\n"), ("stderr", b"two\n")], 4), seen
    async with box.stream(["wc", "-c"]) as process:
        await process.write(bytes(5 << 20))
        await process.close_stdin()
        assert [output.data async for output in process] == [b"5242880\n"]
    async with box.stream(["sleep", "30"]) as process:
        await process.signal(15)
        assert await process.wait() == 143


async def check_files(berth, box):
    path, content = "/tmp/a b+&é.bin", bytes(range(256)) * 1024
    await box.files.write(path, content, mode=0o600)
    assert await box.files.read(path) == content
    await box.files.mkdir("/tmp/folder")
    entries = {entry.name: entry async for entry in box.files.list("/tmp")}
    assert (entries["a b+&é.bin"].size, entries["a b+&é.bin"].mode) == (len(content), "0600")
    assert entries["folder"].type == "folder"
    await box.files.remove(path)
    with raises(NotFoundError, "file_not_found", 404):
        await box.files.read(path)


async def check_terminal(berth, box):
    terminal = await box.open_terminal(command=["sh"])
    await terminal.resize(90, 20)
    await terminal.input("echo $((6*7))")
    await terminal.keys("Enter")
    assert (await terminal.wait(pattern="42$")).reason == "pattern"
    screen = await (await berth.terminal(terminal.id)).screen()
    assert any(line.endswith("42") for line in screen.lines) and screen.cols == 90 and screen.cursor.row > 0
    assert [listed.id async for listed in box.terminals()] == [terminal.id]
    await terminal.close()
    with raises(NotFoundError, "not_found", 404):
        async with terminal.attach():
            pass


async def check_attach(berth, box):
    async with (await box.open_terminal(command=["sh"])).attach() as viewer:
        await viewer.write("echo $((7*8))\r")
        await read_until(viewer, b"56\r\n")
        await viewer.resize(100, 30)
        await viewer.write("stty size\r")
        await read_until(viewer, b"30 100")
        await viewer.write("exit 5\r")
        async for _ in viewer:
            pass
    assert viewer.exit_code == 5


async def check_resume(berth, box):
    # What follows the cut fits in the megabyte that a terminal keeps.
    numbers = "echo begin; seq 1 150000; echo cut-me-here; seq 150001 200000; echo end"
    script = f"stty -echo; echo ready; read go; ({numbers}) & cat >/tmp/typed"
    output, typed = bytearray(), []
    async with (await box.open_terminal(command=["sh", "-c", script])).attach() as viewer:
        await read_until(viewer, b"ready")
        await viewer.resize(100, 30)
        await viewer.write("\n")
        async for data in viewer:
            output += data
            typed.append(f"{len(typed)}\n")
            await viewer.write(typed[-1] + ("\x04" if output.endswith(b"end\r\n") else ""))
    lines = output.partition(b"begin")[2].replace(b"cut-me-here", b"").decode().split()
    assert lines == [*map(str, range(1, 200001)), "end"] and viewer.missed_bytes == 0
    assert (await box.files.read("/tmp/typed")).decode() == "".join(typed)


async def check_share(berth, box):
    share = await (await box.open_terminal()).share(role="viewer")
    assert share.role == "viewer" and share.code and share.url.startswith("http")
    await berth.end_share(share.id)
    assert (await berth.request("GET", f"shares/{share.id}")).json()["ended_at"]


async def check_snapshot(berth, box):
    await box.files.write("state", "old")
    snapshot = await box.snapshot()
    await box.files.write("state", "new")
    await box.restore(snapshot.id)
    assert await box.files.read("state") == b"old"
    assert [listed.id async for listed in box.snapshots()] == [snapshot.id]
    await berth.delete_snapshot(snapshot.id)
    assert not [listed async for listed in box.snapshots()]


async def check_paging(berth, box):
    forks = [await box.fork(), await box.fork()]
    listed = [machine.id async for machine in berth.machines(label="sdk=python", page_size=1)]
    assert sorted(listed) == sorted(machine.id for machine in [box, *forks])
    fork = forks[0]
    changes = [(fork.pause, "paused"), (fork.resume, "running"), (fork.stop, "stopped"), (fork.start, "running")]
    for change, state in changes:
        await change()
        assert fork.info.state == state
    for fork in forks:
        await fork.delete()


async def check_errors(berth, box):
    for name in ["missing", "../tokens", "..", ".", "", f"{box.name}?x"]:
        with raises(NotFoundError, "not_found", 404):
            await berth.get(name)
    async with Berth(token="wrong") as stranger:
        with raises(UnauthorizedError, "unauthorized", 401):
            await stranger.get(box.name)
    with raises(ConflictError, "name_taken", 409):
        await berth.create(name=box.name)


async def check_timeout(berth, box):
    with raises(RequestTimeoutError, "timeout", 0):
        await box.exec(["sleep", "30"], timeout=0.3)


async def check_retry(berth, box):
    await box.exec(["sh", "-c", "echo lose-my-reply >> /tmp/count"])
    assert (await box.files.read("/tmp/count")).count(b"\n") == 1


CHECKS = [check for name, check in list(globals().items()) if name.startswith("check_")]


async def main():
    async with Berth() as berth:
        async with berth.sandbox(labels={"sdk": "python"}) as box:
            found = await berth.get(box.name)
            assert found.id == box.id and isinstance(found.info.created_at, datetime)
            print("ok sandbox")
            for check in CHECKS:
                await check(berth, box)
                print("ok", check.__name__.removeprefix("check_"))
        with suppress(KeyError):
            async with berth.sandbox() as failed:
                raise KeyError
        for machine in [box, failed]:
            with raises(NotFoundError, "not_found", 404):
                await machine.refresh()
        print("ok cleanup")


asyncio.run(main())
