package berth;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.http.WebSocket;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** A WebSocket with blocking calls. It takes a message from the network only when the one before has been read. */
final class Socket implements WebSocket.Listener {
    private static final int MAX_MESSAGE_BYTES = 16 << 20;
    private static final long CLOSE_TIMEOUT_MS = 1000;
    private static final Object CLOSED = new Object();

    WebSocket link;
    private final Duration longestSilence;
    private final BlockingQueue<Object> received = new LinkedBlockingQueue<>();
    private final ByteArrayOutputStream parts = new ByteArrayOutputStream();
    private volatile boolean wasPinged;

    Socket(Duration longestSilence) {
        this.longestSilence = longestSilence;
    }

    synchronized void send(ByteBuffer bytes) {
        Transport.await(link.sendBinary(bytes, true), longestSilence);
    }

    synchronized void send(String text) {
        Transport.await(link.sendText(text, true), longestSilence);
    }

    /** The next message as a String or as bytes, or null after a normal close. */
    Object receive() {
        Object message;
        try {
            do {
                wasPinged = false;
                message = received.poll(longestSilence.toMillis(), TimeUnit.MILLISECONDS);
            } while (message == null && wasPinged);
        } catch (InterruptedException cause) {
            throw BerthException.interrupted(cause);
        }
        if (message == null) {
            throw new BerthException.Timeout();
        } else if (message instanceof Throwable cause) {
            received.add(cause);
            throw new BerthException.Connection(cause);
        }
        link.request(1);
        return message == CLOSED ? null : message;
    }

    void close() {
        received.add(new IOException("It was closed here."));
        link.sendClose(WebSocket.NORMAL_CLOSURE, "")
                .orTimeout(CLOSE_TIMEOUT_MS, TimeUnit.MILLISECONDS)
                .whenComplete((sent, fault) -> link.abort());
    }

    @Override
    public CompletionStage<?> onText(WebSocket socket, CharSequence part, boolean isLast) {
        return gather(socket, part.toString().getBytes(StandardCharsets.UTF_8), isLast, true);
    }

    @Override
    public CompletionStage<?> onBinary(WebSocket socket, ByteBuffer part, boolean isLast) {
        byte[] bytes = new byte[part.remaining()];
        part.get(bytes);
        return gather(socket, bytes, isLast, false);
    }

    @Override
    public CompletionStage<?> onPing(WebSocket socket, ByteBuffer message) {
        wasPinged = true;
        socket.request(1);
        return null;
    }

    @Override
    public CompletionStage<?> onClose(WebSocket socket, int code, String reason) {
        received.add(code == WebSocket.NORMAL_CLOSURE ? CLOSED : new IOException("Close code " + code + ". " + reason));
        return null;
    }

    @Override
    public void onError(WebSocket socket, Throwable cause) {
        received.add(cause);
    }

    private CompletionStage<?> gather(WebSocket socket, byte[] part, boolean isLast, boolean isText) {
        parts.writeBytes(part);
        if (parts.size() > MAX_MESSAGE_BYTES) {
            received.add(new IOException("A message is over 16 MiB."));
        } else if (isLast) {
            Object message = isText ? parts.toString(StandardCharsets.UTF_8) : parts.toByteArray();
            parts.reset();
            received.add(message);
        } else {
            socket.request(1);
        }
        return null;
    }
}
