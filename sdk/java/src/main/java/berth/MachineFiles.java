package berth;

import berth.Types.FileEntry;
import java.nio.charset.StandardCharsets;

/** A machine's files. Paths are absolute, under {@code ~}, or relative to its starting folder. */
public final class MachineFiles {
    private static final String RAW = "application/octet-stream";

    private final Transport transport;
    private final String route;

    MachineFiles(Transport transport, String route) {
        this.transport = transport;
        this.route = route;
    }

    public byte[] read(String path) {
        return transport.send("GET", at("/content", path), new byte[0], RAW);
    }

    public String readString(String path) {
        return new String(read(path), StandardCharsets.UTF_8);
    }

    /** The file appears whole or not at all. */
    public void write(String path, byte[] content) {
        transport.send("PUT", at("/content", path), content, RAW);
    }

    public void writeString(String path, String content) {
        write(path, content.getBytes(StandardCharsets.UTF_8));
    }

    public Pages<FileEntry> list(String path) {
        return transport.list(at("", path), FileEntry::new);
    }

    /** Also makes the folders above it. */
    public void mkdir(String path) {
        transport.json("POST", at("/folder", path), null);
    }

    /** Deletes a file or an empty folder. */
    public void remove(String path) {
        transport.json("DELETE", at("", path), null);
    }

    /** Deletes a file, or a folder with all that it holds. */
    public void removeAll(String path) {
        transport.json("DELETE", at("", path) + "&recursive=true", null);
    }

    private String at(String action, String path) {
        return route + action + "?path=" + Transport.escape(path);
    }
}
