package berth;

import berth.Types.CreateShare;
import berth.Types.Screen;
import berth.Types.Share;
import berth.Types.TerminalInfo;
import berth.Types.WaitRequest;
import berth.Types.WaitResult;
import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;

/** One PTY with its screen. */
public final class Terminal implements AutoCloseable {
    private final Transport transport;
    private final TerminalInfo info;
    private final String route;

    Terminal(Transport transport, Object json) {
        this.transport = transport;
        info = new TerminalInfo(json);
        route = Transport.route("terminals", info.id());
    }

    public String id() {
        return info.id();
    }

    /** As of when it was opened or listed. */
    public TerminalInfo info() {
        return info;
    }

    /** Enter is {@code \r}. */
    public void input(String text) {
        transport.json("POST", route + "/input", Map.of("text", text));
    }

    /** Presses keys by name, such as "enter", "escape", "up" or "ctrl-c". */
    public void keys(String... names) {
        input(Arrays.stream(names).map(Terminal::key).collect(Collectors.joining()));
    }

    public Screen screen() {
        return new Screen(transport.json("GET", route + "/screen", null));
    }

    /** Waits for a pattern, for quiet or for a command's end. The result's reason says what ended the wait. */
    public WaitResult waitFor(WaitRequest request) {
        return new WaitResult(transport.patient().json("POST", route + "/wait", request));
    }

    public void resize(int cols, int rows) {
        transport.json("POST", route + "/resize", Map.of("cols", cols, "rows", rows));
    }

    /** The output begins with the history and the screen. */
    public Attachment attach() {
        return new Attachment(transport.socket(route + "/attach"));
    }

    public Share share(CreateShare options) {
        return new Share(transport.json("POST", route + "/shares", options));
    }

    /** Hangs up on the program and deletes the terminal. */
    @Override
    public void close() {
        transport.discard(route);
    }

    private static String key(String name) {
        if (name.matches("(?i)ctrl-[@-_]")) {
            return Character.toString(name.charAt(name.length() - 1) & 0x1f);
        }
        return switch (name.toLowerCase(Locale.ROOT)) {
            case "enter" -> "\r";
            case "tab" -> "\t";
            case "space" -> " ";
            case "escape" -> "\033";
            case "backspace" -> "\177";
            case "delete" -> "\033[3~";
            case "up" -> "\033[A";
            case "down" -> "\033[B";
            case "right" -> "\033[C";
            case "left" -> "\033[D";
            case "home" -> "\033[H";
            case "end" -> "\033[F";
            case "pageup" -> "\033[5~";
            case "pagedown" -> "\033[6~";
            default -> throw new IllegalArgumentException("No key is named \"" + name + "\".");
        };
    }
}
