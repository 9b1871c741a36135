package berth;

import java.time.Duration;
import java.util.Map;
import java.util.Optional;

/** A refusal by the server, or a failure to reach it. Match on the class or the code, and show the detail. */
@SuppressWarnings("serial")
public class BerthException extends RuntimeException {
    private final String code;
    private int status;
    private Duration retryAfter;

    BerthException(String code, String detail, Throwable cause) {
        super(detail, cause);
        this.code = code;
    }

    /** The exception for a problem in JSON, or for a proxy's page. One that came over a socket has the status 0. */
    static BerthException from(Map<?, ?> problem, int status, Duration retryAfter) {
        String code = problem.get("code") instanceof String text ? text : "http_error";
        String detail = problem.get("detail") instanceof String text ? text : "HTTP status " + status;
        BerthException fault = switch (status == 0 || code.equals("quota_exceeded") ? code : String.valueOf(status)) {
            case "400", "422", "invalid_request", "cannot_start" -> new InvalidRequest(code, detail);
            case "401", "unauthorized" -> new Unauthorized(code, detail);
            case "403", "forbidden" -> new Forbidden(code, detail);
            case "quota_exceeded" -> new Quota(code, detail);
            case "404", "not_found" -> new NotFound(code, detail);
            case "409", "machine_not_running" -> new Conflict(code, detail);
            case "429" -> new RateLimit(code, detail);
            default -> new BerthException(code, detail, null);
        };
        fault.status = status;
        fault.retryAfter = retryAfter;
        return fault;
    }

    static BerthException interrupted(InterruptedException cause) {
        Thread.currentThread().interrupt();
        return new BerthException("interrupted", "The thread was interrupted.", cause);
    }

    /** A stable word, such as {@code name_taken}. */
    public String code() {
        return code;
    }

    /** The HTTP status, or 0 if there was none. */
    public int status() {
        return status;
    }

    public String detail() {
        return getMessage();
    }

    public Optional<Duration> retryAfter() {
        return Optional.ofNullable(retryAfter);
    }

    public static class InvalidRequest extends BerthException {
        InvalidRequest(String code, String detail) { super(code, detail, null); }
    }

    public static class Unauthorized extends BerthException {
        Unauthorized(String code, String detail) { super(code, detail, null); }
    }

    public static class Forbidden extends BerthException {
        Forbidden(String code, String detail) { super(code, detail, null); }
    }

    public static class Quota extends Forbidden {
        Quota(String code, String detail) { super(code, detail); }
    }

    public static class NotFound extends BerthException {
        NotFound(String code, String detail) { super(code, detail, null); }
    }

    public static class Conflict extends BerthException {
        Conflict(String code, String detail) { super(code, detail, null); }
    }

    public static class RateLimit extends BerthException {
        RateLimit(String code, String detail) { super(code, detail, null); }
    }

    public static class Timeout extends BerthException {
        Timeout() { super("timeout", "The server did not answer in time.", null); }
    }

    public static class Connection extends BerthException {
        Connection(Throwable cause) { super("connection", "The connection failed: " + cause, cause); }
    }
}
