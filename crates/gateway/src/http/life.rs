use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use berth_control::Change;
use berth_protocol::api::{ExtendMachine, ForkMachine, Machine, MachineActivity, RestoreSnapshot, Usage};

use crate::App;
use crate::extract::{Body, Caller, Path};
use crate::problem::Reply;

/// Start a machine, with its files
///
/// Also resumes one that is paused, and tries a failed one again.
#[utoipa::path(post, path = "/machines/{id}/start", responses((status = OK, body = Machine)))]
pub async fn start(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Machine>> {
    Ok(Json(app.control.change_state(&actor, &id, Change::Start).await?))
}

/// End a machine's processes, and keep its files
#[utoipa::path(post, path = "/machines/{id}/stop", responses((status = OK, body = Machine)))]
pub async fn stop(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Machine>> {
    Ok(Json(app.control.change_state(&actor, &id, Change::Stop).await?))
}

/// Stop and start a machine
#[utoipa::path(post, path = "/machines/{id}/restart", responses((status = OK, body = Machine)))]
pub async fn restart(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Machine>> {
    Ok(Json(app.control.change_state(&actor, &id, Change::Restart).await?))
}

/// Freeze a machine's processes
///
/// Any use of it resumes it.
#[utoipa::path(post, path = "/machines/{id}/pause", responses((status = OK, body = Machine)))]
pub async fn pause(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Machine>> {
    Ok(Json(app.control.change_state(&actor, &id, Change::Pause).await?))
}

/// Resume a machine that is paused or asleep
#[utoipa::path(post, path = "/machines/{id}/resume", responses((status = OK, body = Machine)))]
pub async fn resume(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Machine>> {
    Ok(Json(app.control.change_state(&actor, &id, Change::Resume).await?))
}

/// Make a new sandbox with this one's files and settings
///
/// Replies once the new one runs.
#[utoipa::path(post, path = "/machines/{id}/fork", request_body = ForkMachine,
    responses((status = CREATED, body = Machine)))]
pub async fn fork(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<ForkMachine>,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.fork_machine(&actor, &id, request).await?)))
}

/// Replace a sandbox's files with a snapshot's, and restart it
#[utoipa::path(post, path = "/machines/{id}/restore", request_body = RestoreSnapshot,
    responses((status = OK, body = Machine)))]
pub async fn restore(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<RestoreSnapshot>,
) -> Reply<Json<Machine>> {
    Ok(Json(app.control.restore_machine(&actor, &id, request).await?))
}

/// Put off the end of a machine's lifetime
#[utoipa::path(post, path = "/machines/{id}/extend", request_body = ExtendMachine,
    responses((status = OK, body = Machine)))]
pub async fn extend(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<ExtendMachine>,
) -> Reply<Json<Machine>> {
    Ok(Json(app.control.extend_machine(&actor, &id, request).await?))
}

/// How long a machine has been idle, when it sleeps, and who is attached
#[utoipa::path(get, path = "/machines/{id}/activity", responses((status = OK, body = MachineActivity)))]
pub async fn get_activity(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<Json<MachineActivity>> {
    Ok(Json(app.control.machine_activity(&actor, &id).await?))
}

/// Count as using a machine, and wake it
#[utoipa::path(post, path = "/machines/{id}/keep-alive", responses((status = OK, body = MachineActivity)))]
pub async fn keep_alive(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<Json<MachineActivity>> {
    Ok(Json(app.control.keep_alive(&actor, &id).await?))
}

/// What a machine has used in the last minutes
#[utoipa::path(get, path = "/machines/{id}/usage", responses((status = OK, body = Usage)))]
pub async fn get_usage(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Usage>> {
    Ok(Json(app.control.machine_usage(&actor, &id).await?))
}
