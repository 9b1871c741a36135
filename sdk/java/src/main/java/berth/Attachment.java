package berth;

import java.util.Map;

/** A live connection to a terminal. The server drops one whose output is not read for a minute. */
public final class Attachment extends Channel {
    Attachment(Socket socket) {
        super(socket);
    }

    /** The next output, or null once the program has exited or the terminal is deleted. */
    public byte[] read() {
        return next();
    }

    /** Reports the size of this viewer's window. */
    public void resize(int cols, int rows) {
        control(Map.of("type", "resize", "cols", cols, "rows", rows));
    }
}
