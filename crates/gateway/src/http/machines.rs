use berth_control::Change;
use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// List machines, newest first
    get "/machines" query(filter: MachineQuery, page: PageQuery) => list_machines(&filter, &page) -> OK Page<Machine>;
    /// Create a sandbox
    ///
    /// Returns at once. Calls on the machine wait until it has started.
    post "/machines" body(request: CreateMachine) => create_machine(request) -> CREATED Machine;
    /// Get a machine by id or name
    get "/machines/{id}" path(id) => get_machine(&id) -> OK Machine;
    /// Change a machine, also while it runs
    patch "/machines/{id}" path(id) body(request: UpdateMachine) => update_machine(&id, request) -> OK Machine;
    /// Delete a machine with all its files
    delete "/machines/{id}" path(id) => delete_machine(&id) -> NO_CONTENT;

    /// Start a machine, with its files
    ///
    /// Also resumes one that is paused, and tries a failed one again.
    post "/machines/{id}/start" path(id) => start as change_state(&id, Change::Start) -> OK Machine;
    /// End a machine's processes, and keep its files
    post "/machines/{id}/stop" path(id) => stop as change_state(&id, Change::Stop) -> OK Machine;
    /// Stop and start a machine
    post "/machines/{id}/restart" path(id) => restart as change_state(&id, Change::Restart) -> OK Machine;
    /// Freeze a machine's processes
    ///
    /// Any use of it resumes it.
    post "/machines/{id}/pause" path(id) => pause as change_state(&id, Change::Pause) -> OK Machine;
    /// Resume a machine that is paused or asleep
    post "/machines/{id}/resume" path(id) => resume as change_state(&id, Change::Resume) -> OK Machine;
    /// Make a new sandbox with this one's files and settings
    ///
    /// Replies once the new one runs.
    post "/machines/{id}/fork" path(id) body(request: ForkMachine) => fork as fork_machine(&id, request) -> CREATED Machine;
    /// Replace a sandbox's files with a snapshot's, and restart it
    post "/machines/{id}/restore" path(id) body(request: RestoreSnapshot)
        => restore as restore_machine(&id, request) -> OK Machine;
    /// Put off the end of a machine's lifetime
    post "/machines/{id}/extend" path(id) body(request: ExtendMachine) => extend as extend_machine(&id, request) -> OK Machine;
    /// How long a machine has been idle, when it sleeps, and who is attached
    get "/machines/{id}/activity" path(id) => get_activity as machine_activity(&id) -> OK MachineActivity;
    /// Count as using a machine, and wake it
    post "/machines/{id}/keep-alive" path(id) => keep_alive(&id) -> OK MachineActivity;
    /// What a machine has used in the last minutes
    get "/machines/{id}/usage" path(id) => get_usage as machine_usage(&id) -> OK Usage;

    /// List those with whom a machine is shared
    get "/machines/{id}/grants" path(id) => list_grants(&id) -> OK Page<Grant>;
    /// Share a machine with a user or a group
    put "/machines/{id}/grants/{colleague}" path(id, colleague) body(request: SetLevel)
        => set_grant(&id, &colleague, request) -> OK Grant;
    /// Stop sharing a machine with a user or a group
    delete "/machines/{id}/grants/{colleague}" path(id, colleague) => delete_grant(&id, &colleague) -> NO_CONTENT;

    /// Run a command to its end
    post "/machines/{id}/exec" path(id) body(request: ExecRequest) => exec(&id, request) -> OK ExecResult;
    /// List the commands that run, or whose end nobody saw
    get "/machines/{id}/commands" path(id) => list_commands(&id) -> OK Page<Command>;
    /// Start a command detached
    post "/machines/{id}/commands" path(id) body(request: ExecRequest) => start_command(&id, request) -> CREATED Command;
    /// Get a command's status and output
    get "/machines/{id}/commands/{command}" path(id, command) query(query: CommandQuery)
        => get_command(&id, &command, query) -> OK CommandReport;
    /// Kill a command with all that it started, and forget it
    delete "/machines/{id}/commands/{command}" path(id, command) => delete_command(&id, &command) -> NO_CONTENT;
    /// Send a signal to a command
    post "/machines/{id}/commands/{command}/signal" path(id, command) body(request: SignalRequest)
        => signal_command(&id, &command, request) -> NO_CONTENT;

    @also crate::sockets::exec::stream_exec;
}
