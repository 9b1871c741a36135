package berth;

import berth.Types.CreateShare;
import berth.Types.CreateTerminal;
import berth.Types.ExecRequest;
import berth.Types.ExecResult;
import berth.Types.ForkMachine;
import berth.Types.MachineInfo;
import berth.Types.Share;
import berth.Types.Snapshot;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** A sandbox or a host. */
public class Machine {
    final Transport transport;
    final String route;
    private volatile MachineInfo info;

    Machine(Transport transport, Object json) {
        this.transport = transport;
        info = new MachineInfo(json);
        route = Transport.route("machines", info.id());
    }

    public String id() {
        return info.id();
    }

    /** As of the last call that changed its state. */
    public MachineInfo info() {
        return info;
    }

    public MachineInfo refresh() {
        return update(transport.json("GET", route, null));
    }

    public MachineInfo stop() {
        return update(post("/stop", null));
    }

    public MachineInfo start() {
        return update(post("/start", null));
    }

    public MachineInfo pause() {
        return update(post("/pause", null));
    }

    public MachineInfo resume() {
        return update(post("/resume", null));
    }

    /** A new sandbox with this one's files and settings. */
    public Sandbox fork(ForkMachine options) {
        return new Sandbox(transport, post("/fork", options));
    }

    public void delete() {
        transport.json("DELETE", route, null);
    }

    /** Runs a command to its end. No shell reads the words, and an exit code other than zero is no error. */
    public ExecResult exec(String... command) {
        return exec(new ExecRequest(List.of(command)));
    }

    public ExecResult exec(ExecRequest request) {
        return new ExecResult(transport.patient().json("POST", route + "/exec", request));
    }

    /** Starts a command whose input and output are streamed. */
    public Command stream(String... command) {
        return stream(new ExecRequest(List.of(command)));
    }

    public Command stream(ExecRequest request) {
        return new Command(transport.socket(route + "/exec/stream"), request);
    }

    public MachineFiles files() {
        return new MachineFiles(transport, route + "/files");
    }

    public Terminal openTerminal(CreateTerminal options) {
        return new Terminal(transport, post("/terminals", options));
    }

    public Pages<Terminal> terminals() {
        return transport.list(route + "/terminals?", json -> new Terminal(transport, json));
    }

    /** Shares all of its terminals. */
    public Share share(CreateShare options) {
        return new Share(post("/shares", options));
    }

    /** Keeps its files as they are now. A null name is made up. */
    public Snapshot snapshot(String name) {
        return new Snapshot(post("/snapshots", Collections.singletonMap("name", name)));
    }

    public Pages<Snapshot> snapshots() {
        return transport.list("/snapshots?machine_id=" + Transport.escape(id()), Snapshot::new);
    }

    /** Puts back the files of the snapshot with this id or name, and kills the machine's processes. */
    public MachineInfo restore(String snapshot) {
        return update(post("/restore", Map.of("snapshot", snapshot)));
    }

    private Object post(String action, Object body) {
        return transport.json("POST", route + action, body);
    }

    private MachineInfo update(Object json) {
        info = new MachineInfo(json);
        return info;
    }
}
