use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use berth_protocol::api::{
    CreateTerminal, History, HistoryQuery, Page, Screen, ShellCommand, Size, SnapshotQuery, Terminal, TerminalInput,
    UpdateTerminal, WaitRequest, WaitResult,
};

use super::machines::RawBytes;
use crate::App;
use crate::extract::{Body, Caller, Path, Query};
use crate::problem::Reply;

/// List a machine's terminals, oldest first
#[utoipa::path(get, path = "/machines/{id}/terminals", responses((status = OK, body = Page<Terminal>)))]
pub async fn list_terminals(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<Json<Page<Terminal>>> {
    Ok(Json(app.control.list_terminals(&actor, &id).await?))
}

/// Open a terminal
#[utoipa::path(post, path = "/machines/{id}/terminals", request_body = CreateTerminal,
    responses((status = CREATED, body = Terminal)))]
pub async fn create_terminal(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<CreateTerminal>,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.create_terminal(&actor, &id, request).await?)))
}

/// Get a terminal
#[utoipa::path(get, path = "/terminals/{id}", responses((status = OK, body = Terminal)))]
pub async fn get_terminal(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<Json<Terminal>> {
    Ok(Json(app.control.get_terminal(&actor, &id).await?))
}

/// Change a terminal's name or options
#[utoipa::path(patch, path = "/terminals/{id}", request_body = UpdateTerminal, responses((status = OK, body = Terminal)))]
pub async fn update_terminal(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<UpdateTerminal>,
) -> Reply<Json<Terminal>> {
    Ok(Json(app.control.update_terminal(&actor, &id, request).await?))
}

/// Hang up on a terminal's program and forget its screen
#[utoipa::path(delete, path = "/terminals/{id}", responses((status = NO_CONTENT)))]
pub async fn delete_terminal(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<StatusCode> {
    Ok(app.control.delete_terminal(&actor, &id).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Read the screen as text
#[utoipa::path(get, path = "/terminals/{id}/screen", responses((status = OK, body = Screen)))]
pub async fn get_screen(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Screen>> {
    Ok(Json(app.control.screen(&actor, &id).await?))
}

/// Read the history as text
#[utoipa::path(get, path = "/terminals/{id}/history", params(HistoryQuery), responses((status = OK, body = History)))]
pub async fn get_history(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<HistoryQuery>,
) -> Reply<Json<History>> {
    Ok(Json(app.control.history(&actor, &id, query).await?))
}

/// Get the escape sequences that redraw the terminal
#[utoipa::path(get, path = "/terminals/{id}/snapshot", params(SnapshotQuery),
    responses((status = OK, body = RawBytes, content_type = "application/octet-stream",
        headers(("Berth-Offset" = u64), ("Berth-Cols" = u16), ("Berth-Rows" = u16)))))]
pub async fn get_terminal_snapshot(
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

/// List the shell's commands, oldest first
#[utoipa::path(get, path = "/terminals/{id}/commands", responses((status = OK, body = Page<ShellCommand>)))]
pub async fn list_shell_commands(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<Json<Page<ShellCommand>>> {
    Ok(Json(app.control.commands(&actor, &id).await?))
}

/// Type into a terminal
#[utoipa::path(post, path = "/terminals/{id}/input", request_body = TerminalInput, responses((status = NO_CONTENT)))]
pub async fn send_input(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(input): Body<TerminalInput>,
) -> Reply<StatusCode> {
    Ok(app.control.send_input(&actor, &id, input).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Wait for a pattern, for quiet, or for a command to end
#[utoipa::path(post, path = "/terminals/{id}/wait", request_body = WaitRequest, responses((status = OK, body = WaitResult)))]
pub async fn wait(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<WaitRequest>,
) -> Reply<Json<WaitResult>> {
    Ok(Json(app.control.wait(&actor, &id, request).await?))
}

/// Set the size, until a writer's window next decides
#[utoipa::path(post, path = "/terminals/{id}/resize", request_body = Size, responses((status = NO_CONTENT)))]
pub async fn resize(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(size): Body<Size>,
) -> Reply<StatusCode> {
    Ok(app.control.resize(&actor, &id, size).await.map(|()| StatusCode::NO_CONTENT)?)
}
