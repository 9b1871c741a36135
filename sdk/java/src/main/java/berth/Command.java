package berth;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Map;

/** A running command. What is written to it is its standard input. */
public final class Command extends Channel {
    private static final byte STDERR_CHANNEL = 2;

    /** A piece of output. It may end inside a character. */
    public record Output(boolean isStderr, byte[] bytes) {
        public String text() {
            return new String(bytes, StandardCharsets.UTF_8);
        }
    }

    Command(Socket socket, Types.ExecRequest request) {
        super(socket);
        try {
            control(request);
            receive(); // The first message says whether it has started.
        } catch (RuntimeException fault) {
            close();
            throw fault;
        }
    }

    /** The next output, or null once the command has exited. */
    public Output read() {
        byte[] bytes = next();
        if (bytes == null) {
            return null;
        }
        return new Output(bytes[0] == STDERR_CHANNEL, Arrays.copyOfRange(bytes, 1, bytes.length));
    }

    /** Copies the output as it comes, and gives the exit code. */
    public int waitFor(OutputStream stdout, OutputStream stderr) throws IOException {
        for (Output output = read(); output != null; output = read()) {
            (output.isStderr ? stderr : stdout).write(output.bytes);
        }
        return exitCode().orElseThrow();
    }

    public void closeStdin() {
        control(Map.of("type", "eof"));
    }

    /** Sends a Linux signal to the command's process group. */
    public void signal(int number) {
        control(Map.of("type", "signal", "number", number));
    }

    public boolean timedOut() {
        return exit != null && Boolean.TRUE.equals(exit.get("timed_out"));
    }
}
