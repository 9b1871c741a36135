use axum::extract::State;
use axum::response::IntoResponse;
use berth_protocol::api::*;

use super::bytes::RawBytes;
use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Path, Query};
use crate::problem::Reply;

endpoints! {
    /// List the running terminals of all machines that you can see, with their viewers
    get "/terminals" query(page: PageQuery) => list_open_terminals(&page) -> OK Page<OpenTerminal>;
    /// Disconnect a viewer
    delete "/viewers/{id}" path(id) => end_viewer(&id) -> NO_CONTENT;
    /// List a machine's terminals, oldest first
    get "/machines/{id}/terminals" path(id) => list_terminals(&id) -> OK Page<Terminal>;
    /// Open a terminal
    post "/machines/{id}/terminals" path(id) body(request: CreateTerminal) => create_terminal(&id, request) -> CREATED Terminal;
    /// Get a terminal
    get "/terminals/{id}" path(id) => get_terminal(&id) -> OK Terminal;
    /// Change a terminal's name or options
    patch "/terminals/{id}" path(id) body(request: UpdateTerminal) => update_terminal(&id, request) -> OK Terminal;
    /// Hang up on a terminal's program and forget its screen
    delete "/terminals/{id}" path(id) => delete_terminal(&id) -> NO_CONTENT;
    /// Read the screen as text
    get "/terminals/{id}/screen" path(id) => get_screen as screen(&id) -> OK Screen;
    /// Read the history as text
    get "/terminals/{id}/history" path(id) query(query: HistoryQuery) => get_history as history(&id, query) -> OK History;
    /// List the shell's commands, oldest first
    get "/terminals/{id}/commands" path(id) => list_shell_commands as commands(&id) -> OK Page<ShellCommand>;
    /// Type into a terminal
    post "/terminals/{id}/input" path(id) body(input: TerminalInput) => send_input(&id, input) -> NO_CONTENT;
    /// Wait for a pattern, for quiet, or for a command to end
    post "/terminals/{id}/wait" path(id) body(request: WaitRequest) => wait(&id, request) -> OK WaitResult;
    /// Set the size, until a writer's window next decides
    post "/terminals/{id}/resize" path(id) body(size: Size) => resize(&id, size) -> NO_CONTENT;

    @also get_terminal_snapshot, crate::sockets::attach::attach;
}

/// Get the escape sequences that redraw the terminal
#[utoipa::path(get, path = "/terminals/{id}/snapshot", params(SnapshotQuery),
    responses((status = OK, body = RawBytes, content_type = "application/octet-stream",
        headers(("Berth-Offset" = u64), ("Berth-Cols" = u16), ("Berth-Rows" = u16)))))]
async fn get_terminal_snapshot(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<SnapshotQuery>,
) -> Reply<impl IntoResponse> {
    let (head, content) = app.control.snapshot(&actor, &id, query.from_line.unwrap_or(0)).await?;
    let place =
        [("berth-offset", head.offset), ("berth-cols", head.size.cols.into()), ("berth-rows", head.size.rows.into())];
    Ok((place, RawBytes::new(content)))
}
