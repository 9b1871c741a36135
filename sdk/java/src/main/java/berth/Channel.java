package berth;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.OptionalInt;

/** What commands and terminals share: bytes both ways, then an exit. One thread may write while another reads. */
public abstract class Channel implements AutoCloseable {
    private static final int INPUT_CHUNK_BYTES = 1 << 16;

    private final Socket socket;
    volatile Map<?, ?> exit;

    Channel(Socket socket) {
        this.socket = socket;
    }

    public void write(byte[] input) {
        for (int offset = 0; offset < input.length; offset += INPUT_CHUNK_BYTES) {
            socket.send(ByteBuffer.wrap(input, offset, Math.min(INPUT_CHUNK_BYTES, input.length - offset)));
        }
    }

    public void write(String input) {
        write(input.getBytes(StandardCharsets.UTF_8));
    }

    /** Empty until the program's exit has been read. */
    public OptionalInt exitCode() {
        return exit != null && exit.get("code") instanceof Long code
                ? OptionalInt.of(code.intValue())
                : OptionalInt.empty();
    }

    /** Disconnects. The program runs on. */
    @Override
    public void close() {
        socket.close();
    }

    void control(Object message) {
        socket.send(Json.write(message));
    }

    /** The next output, or null after the last. */
    byte[] next() {
        byte[] output = null;
        while (output == null && exit == null) {
            output = receive();
        }
        return output;
    }

    /** Takes one message, and gives its bytes if it is output. */
    byte[] receive() {
        Object received = socket.receive();
        if (received instanceof byte[] output) {
            return output;
        }
        Map<?, ?> message = received == null ? Map.of("type", "exit") : (Map<?, ?>) Json.parse((String) received);
        if ("error".equals(message.get("type"))) {
            throw BerthException.from(message, 0, null);
        } else if ("exit".equals(message.get("type"))) {
            exit = message;
        }
        return null;
    }
}
