package berth;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.WebSocketHandshakeException;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.function.Supplier;

/** Requests with their retries. The timeout is null unless the user set one. */
record Transport(HttpClient http, String base, String token, Duration timeout, int retries) {
    /** The server waits up to five minutes for a machine that is starting. */
    private static final Duration DEFAULT_TIMEOUT = Duration.ofMinutes(6);
    private static final Duration NO_TIMEOUT = Duration.ofMillis(Long.MAX_VALUE);
    private static final long FIRST_PAUSE_MS = 250;
    private static final long LONGEST_PAUSE_MS = 60_000;
    private static final Set<Integer> PASSING_STATUSES = Set.of(429, 502, 503, 504);
    private static final Set<String> KEYED_METHODS = Set.of("POST", "PATCH", "DELETE");

    /** The path of one object. No escape keeps a proxy from reading dots as steps. */
    static String route(String collection, String name) {
        if (name.matches("\\.{0,2}")) {
            String detail = "Nothing is named \"" + name + "\".";
            throw BerthException.from(Map.of("code", "not_found", "detail", detail), 404, null);
        }
        return "/" + collection + "/" + escape(name);
    }

    static String escape(String text) {
        return URLEncoder.encode(text, UTF_8).replace("+", "%20");
    }

    /** For calls that wait by nature, which have no timeout by default. */
    Transport patient() {
        return timeout == null ? new Transport(http, base, token, NO_TIMEOUT, retries) : this;
    }

    Duration limit() {
        return Objects.requireNonNullElse(timeout, DEFAULT_TIMEOUT);
    }

    Object json(String method, String path, Object body) {
        byte[] reply = send(method, path, (body == null ? "" : Json.write(body)).getBytes(UTF_8), "application/json");
        return reply.length == 0 ? null : Json.parse(new String(reply, UTF_8));
    }

    byte[] send(String method, String path, byte[] content, String type) {
        var request = HttpRequest.newBuilder(URI.create(base + path))
                .method(method, HttpRequest.BodyPublishers.ofByteArray(content))
                .headers("Authorization", "Bearer " + token, "Content-Type", type);
        if (KEYED_METHODS.contains(method)) {
            request.header("Idempotency-Key", UUID.randomUUID().toString());
        }
        return retrying(() -> {
            var reply = await(http.sendAsync(request.build(), HttpResponse.BodyHandlers.ofByteArray()), limit());
            if (reply.statusCode() >= 300) {
                throw refusal(reply, new String(reply.body(), UTF_8));
            }
            return reply.body();
        });
    }

    /** Deletes an object, also if it is already gone or the thread has been interrupted. */
    void discard(String route) {
        boolean wasInterrupted = Thread.interrupted();
        try {
            json("DELETE", route, null);
        } catch (BerthException.NotFound gone) {
            // That is the aim.
        } finally {
            if (wasInterrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    /** The items of a list, whose path ends in its query or in "?". */
    <T> Pages<T> list(String path, Function<Object, T> decode) {
        return new Pages<>(query -> (Map<?, ?>) json("GET", path + query, null), decode);
    }

    Socket socket(String path) {
        var address = URI.create("ws" + base.substring("http".length()) + path);
        return retrying(() -> {
            var socket = new Socket(limit());
            var builder = http.newWebSocketBuilder().header("Authorization", "Bearer " + token);
            socket.link = await(builder.buildAsync(address, socket), limit());
            return socket;
        });
    }

    static <T> T await(Future<T> future, Duration limit) {
        try {
            return future.get(limit.toMillis(), TimeUnit.MILLISECONDS);
        } catch (TimeoutException late) {
            throw new BerthException.Timeout();
        } catch (InterruptedException cause) {
            throw BerthException.interrupted(cause);
        } catch (ExecutionException failed) {
            if (failed.getCause() instanceof WebSocketHandshakeException refused) {
                throw refusal(refused.getResponse(), String.valueOf(refused.getResponse().body()));
            }
            throw new BerthException.Connection(failed.getCause());
        } finally {
            future.cancel(true);
        }
    }

    private static BerthException refusal(HttpResponse<?> reply, String body) {
        Map<?, ?> problem;
        try {
            problem = Json.parse(body) instanceof Map<?, ?> map ? map : Map.of();
        } catch (BerthException proxyPage) {
            problem = Map.of();
        }
        var seconds = reply.headers().firstValue("Retry-After").filter(value -> value.matches("\\d{1,9}"));
        var retryAfter = seconds.map(Long::parseLong).map(Duration::ofSeconds).orElse(null);
        return BerthException.from(problem, reply.statusCode(), retryAfter);
    }

    private <T> T retrying(Supplier<T> attempt) {
        long pause = FIRST_PAUSE_MS;
        for (int tries = 0; ; tries++, pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
            try {
                return attempt.get();
            } catch (BerthException fault) {
                long wait = fault.retryAfter().map(Duration::toMillis).orElse(pause);
                var isPassing = fault instanceof BerthException.Connection || PASSING_STATUSES.contains(fault.status());
                if (!isPassing || tries >= retries || wait > LONGEST_PAUSE_MS) {
                    throw fault;
                }
                sleep(wait + ThreadLocalRandom.current().nextLong(pause / 2));
            }
        }
    }

    private static void sleep(long millis) {
        try {
            Thread.sleep(millis);
        } catch (InterruptedException cause) {
            throw BerthException.interrupted(cause);
        }
    }
}
