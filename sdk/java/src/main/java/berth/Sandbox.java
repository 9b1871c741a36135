package berth;

/** A machine that try-with-resources deletes. */
public final class Sandbox extends Machine implements AutoCloseable {
    Sandbox(Transport transport, Object json) {
        super(transport, json);
    }

    @Override
    public void close() {
        transport.discard(route);
    }
}
