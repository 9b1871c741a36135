import static java.io.OutputStream.nullOutputStream;
import static java.nio.charset.StandardCharsets.UTF_8;

import berth.Attachment;
import berth.Berth;
import berth.BerthException;
import berth.Machine;
import berth.Terminal;
import berth.Types.CreateMachine;
import berth.Types.CreateShare;
import berth.Types.CreateTerminal;
import berth.Types.ExecRequest;
import berth.Types.ForkMachine;
import berth.Types.ShareRole;
import berth.Types.WaitReason;
import berth.Types.WaitRequest;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;

/** The scenario that every SDK runs against a real server. */
public final class Scenario {
    static final Berth berth = new Berth();

    public static void main(String[] arguments) throws IOException {
        var options = new CreateMachine().name("sdk-java").memory("512Mi").labels(Map.of("sdk", "java"));
        try (var box = berth.sandbox(options)) {
            sandbox(box);
            exec(box);
            stream(box);
            files(box);
            terminal(box);
            attach(box);
            share(box);
            snapshot(box);
            paging(box);
            errors();
            timeout(box);
            retry(box);
        }
        equal(fails(BerthException.class, () -> {
            try (var box = berth.sandbox(new CreateMachine().name("sdk-java-failing"))) {
                Thread.currentThread().interrupt();
                box.exec("sleep", "30");
            }
        }).code(), "interrupted");
        equal(Thread.interrupted(), true);
        fails(BerthException.NotFound.class, () -> berth.machine("sdk-java"));
        fails(BerthException.NotFound.class, () -> berth.machine("sdk-java-failing"));
        ok("cleanup");
    }

    static void sandbox(Machine box) {
        var found = berth.machine("sdk-java").info();
        equal(List.of(found.id(), found.labels()), List.of(box.id(), Map.of("sdk", "java")));
        equal(found.memory(), 512L << 20);
        equal(found.createdAt().isAfter(Instant.now().minusSeconds(3600)), true);
        ok("sandbox");
    }

    static void exec(Machine box) {
        var result = box.exec(new ExecRequest(List.of("sh", "-c", "cat; echo err >&2; exit 3")).stdin("héllo"));
        equal(List.of(result.exitCode(), result.stdout(), result.stderr()), List.of(3L, "héllo", "err\n"));
        var awkward = "\"\\/\b\f\n\r\t\0\033 🦀";
        equal(box.exec(new ExecRequest(List.of("cat")).stdin(awkward)).stdout(), awkward);
        equal(box.exec(new ExecRequest(List.of("sleep", "30")).timeoutSeconds(1)).timedOut(), true);
        ok("exec");
    }

    static void stream(Machine box) throws IOException {
        var output = new ByteArrayOutputStream();
        try (var command = box.stream("sh", "-c", "echo one; read x; echo $x >&2; exit 4")) {
            equal(command.read().text(), "one\n");
            command.write("two\n");
            equal(command.waitFor(nullOutputStream(), output), 4);
            equal(output.toString(UTF_8), "two\n");
        }
        try (var cat = box.stream("cat")) {
            CompletableFuture.runAsync(() -> cat.write(everyByte(20_000))).thenRun(cat::closeStdin);
            output.reset();
            cat.waitFor(output, nullOutputStream());
            equal(output.toByteArray(), everyByte(20_000));
        }
        try (var sleeper = box.stream("sleep", "30")) {
            sleeper.signal(9);
            equal(sleeper.waitFor(output, output), 137);
        }
        fails(BerthException.InvalidRequest.class, () -> box.stream());
        ok("stream");
    }

    static void files(Machine box) {
        var files = box.files();
        files.write("/tmp/a b+&é.bin", everyByte(1024));
        equal(files.read("/tmp/a b+&é.bin"), everyByte(1024));
        equal(box.exec("sh", "-c", "wc -c < '/tmp/a b+&é.bin'").stdout(), "262144\n");
        files.mkdir("/tmp/outer/inner");
        equal(files.list("/tmp/outer").stream().map(e -> e.name() + " " + e.type()).toList(), List.of("inner folder"));
        fails(BerthException.Conflict.class, () -> files.remove("/tmp/outer"));
        files.removeAll("/tmp/outer");
        fails(BerthException.NotFound.class, () -> files.list("/tmp/outer").stream().toList());
        ok("files");
    }

    static void terminal(Machine box) {
        var shell = openShell(box);
        berth.terminal(shell.id()).resize(90, 20);
        shell.input("echo $((6*7))");
        shell.keys("enter");
        equal(shell.waitFor(new WaitRequest().pattern("42$")).reason(), WaitReason.PATTERN);
        var screen = box.terminals().iterator().next().screen();
        equal(List.of(screen.cols(), String.join("\n", screen.lines()).contains("42\n")), List.of(90L, true));
        shell.close();
        equal(fails(BerthException.NotFound.class, shell::attach).code(), "not_found");
        ok("terminal");
    }

    static void attach(Machine box) {
        try (var live = openShell(box).attach()) {
            converse(live, "echo $((7*8))\r", "56");
            live.resize(100, 30);
            converse(live, "stty size\r", "30 100");
            live.write("exit 5\r");
            while (live.read() != null) {
                equal(live.exitCode().isEmpty(), true);
            }
            equal(live.exitCode().orElseThrow(), 5);
        }
        ok("attach");
    }

    static void share(Machine box) {
        var share = openShell(box).share(new CreateShare().role(ShareRole.VIEWER));
        equal(share.code().isPresent() && share.url().orElseThrow().startsWith("http"), true);
        berth.endShare(share.id());
        equal(((Map<?, ?>) berth.request("GET", "/shares/" + share.id(), null)).get("ended_at") != null, true);
        ok("share");
    }

    static void snapshot(Machine box) {
        box.files().writeString("note", "old");
        var snapshot = box.snapshot(null);
        box.files().writeString("note", "new");
        box.restore(snapshot.id());
        equal(box.files().readString("note"), "old");
        equal(box.snapshots().stream().map(each -> each.id()).toList(), List.of(snapshot.id()));
        berth.deleteSnapshot(snapshot.id());
        equal(box.snapshots().stream().toList(), List.of());
        ok("snapshot");
    }

    static void paging(Machine box) {
        try (var first = box.fork(new ForkMachine()); var second = box.fork(new ForkMachine())) {
            var listed = berth.machines("sdk=java", 1).stream().map(Machine::id).toList();
            equal(listed, List.of(second.id(), first.id(), box.id()));
            var infos = List.of(first.pause(), first.resume(), first.stop(), first.start());
            var states = infos.stream().map(info -> info.state()).toList();
            equal(states, List.of("paused", "running", "stopped", "running"));
            first.delete();
        }
        ok("paging");
    }

    static void errors() {
        for (var name : List.of("missing", "../tokens", "..", "")) {
            fails(BerthException.NotFound.class, () -> berth.machine(name));
        }
        fails(BerthException.Unauthorized.class, () -> new Berth(System.getenv("BERTH_URL"), "wrong").machine("any"));
        var taken = new CreateMachine().name("sdk-java");
        var fault = fails(BerthException.Conflict.class, () -> berth.createMachine(taken));
        equal(List.of(fault.status(), fault.code(), fault.detail().isEmpty()), List.of(409, "name_taken", false));
        ok("errors");
    }

    static void timeout(Machine box) {
        var hasty = berth.withTimeout(Duration.ofSeconds(2)).machine(box.id());
        fails(BerthException.Timeout.class, () -> hasty.exec("sleep", "30"));
        ok("timeout");
    }

    static void retry(Machine box) {
        box.exec("sh", "-c", "echo lose-my-reply >> /tmp/count");
        equal(box.files().readString("/tmp/count").lines().count(), 1L);
        ok("retry");
    }

    static Terminal openShell(Machine box) {
        return box.openTerminal(new CreateTerminal().command(List.of("sh")));
    }

    static void converse(Attachment live, String input, String expected) {
        live.write(input);
        for (var seen = ""; !seen.contains(expected + "\r\n"); ) {
            seen += new String(live.read(), UTF_8);
        }
    }

    static byte[] everyByte(int times) {
        var bytes = new byte[256 * times];
        for (int i = 0; i < bytes.length; i++) {
            bytes[i] = (byte) i;
        }
        return bytes;
    }

    static void ok(String step) {
        System.out.println("ok " + step);
    }

    static void equal(Object actual, Object expected) {
        if (!Objects.deepEquals(actual, expected)) {
            throw new AssertionError("got " + actual + ", expected " + expected);
        }
    }

    static <T extends BerthException> T fails(Class<T> kind, Runnable action) {
        try {
            action.run();
        } catch (BerthException fault) {
            if (kind.isInstance(fault)) {
                return kind.cast(fault);
            }
            throw fault;
        }
        throw new AssertionError("expected " + kind);
    }
}
