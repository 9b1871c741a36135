use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use berth_protocol::api::{Command, CommandQuery, CommandReport, ExecRequest, Page, SignalRequest};

use crate::App;
use crate::extract::{Body, Caller, Path, Query};
use crate::problem::Reply;

/// List the commands that run, or whose end nobody saw
#[utoipa::path(get, path = "/machines/{id}/commands", responses((status = OK, body = Page<Command>)))]
pub async fn list_commands(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<Json<Page<Command>>> {
    Ok(Json(app.control.list_commands(&actor, &id).await?))
}

/// Start a command detached
#[utoipa::path(post, path = "/machines/{id}/commands", request_body = ExecRequest,
    responses((status = CREATED, body = Command)))]
pub async fn start_command(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<ExecRequest>,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.start_command(&actor, &id, request).await?)))
}

/// Get a command's status and output
#[utoipa::path(get, path = "/machines/{id}/commands/{command}", params(CommandQuery),
    responses((status = OK, body = CommandReport)))]
pub async fn get_command(
    State(app): State<App>,
    Caller(actor): Caller,
    Path((id, command)): Path<(String, String)>,
    Query(query): Query<CommandQuery>,
) -> Reply<Json<CommandReport>> {
    Ok(Json(app.control.get_command(&actor, &id, &command, query).await?))
}

/// Kill a command with all that it started, and forget it
#[utoipa::path(delete, path = "/machines/{id}/commands/{command}", responses((status = NO_CONTENT)))]
pub async fn delete_command(
    State(app): State<App>,
    Caller(actor): Caller,
    Path((id, command)): Path<(String, String)>,
) -> Reply<StatusCode> {
    Ok(app.control.delete_command(&actor, &id, &command).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Send a signal to a command
#[utoipa::path(post, path = "/machines/{id}/commands/{command}/signal", request_body = SignalRequest,
    responses((status = NO_CONTENT)))]
pub async fn signal_command(
    State(app): State<App>,
    Caller(actor): Caller,
    Path((id, command)): Path<(String, String)>,
    Body(request): Body<SignalRequest>,
) -> Reply<StatusCode> {
    Ok(app.control.signal_command(&actor, &id, &command, request).await.map(|()| StatusCode::NO_CONTENT)?)
}
