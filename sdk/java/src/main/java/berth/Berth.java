package berth;

import berth.Types.CreateMachine;
import java.net.http.HttpClient;
import java.time.Duration;
import java.util.Locale;

/** A client of one server. It is immutable, and threads may share it. */
public final class Berth {
    private static final int DEFAULT_RETRIES = 3;

    private final Transport transport;

    /** Takes BERTH_URL and BERTH_TOKEN from the environment. */
    public Berth() {
        this(System.getenv("BERTH_URL"), System.getenv("BERTH_TOKEN"));
    }

    public Berth(String url, String token) {
        if (url == null || !url.matches("https?://[^/].*")) {
            throw new IllegalArgumentException("Give the server's address, or set BERTH_URL.");
        }
        if (token == null || !token.matches("[!-~]+")) {
            throw new IllegalArgumentException("Give a token, or set BERTH_TOKEN.");
        }
        var http = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
        transport = new Transport(http, url.replaceAll("/+$", "") + "/api/v1", token, null, DEFAULT_RETRIES);
    }

    private Berth(Transport from, Duration timeout, int retries) {
        transport = new Transport(from.http(), from.base(), from.token(), timeout, retries);
    }

    /** A client with this bound on each try. By default that is six minutes, with none for exec and waitFor. */
    public Berth withTimeout(Duration timeout) {
        return new Berth(transport, timeout, transport.retries());
    }

    /** A client that repeats a call this often after a passing fault, in place of three times. */
    public Berth withRetries(int retries) {
        return new Berth(transport, transport.timeout(), retries);
    }

    /** A sandbox for try-with-resources. */
    public Sandbox sandbox(CreateMachine options) {
        return new Sandbox(transport, request("POST", "/machines", options));
    }

    /** A sandbox that stays until it is deleted. */
    public Machine createMachine(CreateMachine options) {
        return handle(request("POST", "/machines", options));
    }

    /** Finds one by id or name. */
    public Machine machine(String name) {
        return handle(request("GET", Transport.route("machines", name), null));
    }

    /** Newest first. */
    public Pages<Machine> machines() {
        return transport.list("/machines?", this::handle);
    }

    /** Those with a label, given as "name=value". */
    public Pages<Machine> machines(String label, int pageSize) {
        return transport.list("/machines?label=" + Transport.escape(label) + "&limit=" + pageSize, this::handle);
    }

    public Terminal terminal(String id) {
        return new Terminal(transport, request("GET", Transport.route("terminals", id), null));
    }

    public void deleteSnapshot(String name) {
        request("DELETE", Transport.route("snapshots", name), null);
    }

    public void endShare(String id) {
        request("DELETE", Transport.route("shares", id), null);
    }

    /** Calls any JSON route under /api/v1, such as "/volumes". Body and reply are maps, lists and scalars, or null. */
    public Object request(String method, String path, Object body) {
        return transport.json(method.toUpperCase(Locale.ROOT), path, body);
    }

    private Machine handle(Object json) {
        return new Machine(transport, json);
    }
}
