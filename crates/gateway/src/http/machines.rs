use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::IntoResponse;
use berth_protocol::Fault;
use berth_protocol::api::{
    CreateMachine, ExecRequest, ExecResult, FileQuery, Machine, MachineQuery, Page, PageQuery, UpdateMachine,
};
use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use utoipa::ToSchema;

use crate::App;
use crate::extract::{Body, Caller, Path, Query};
use crate::problem::Reply;

/// Raw bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct RawBytes(axum::body::Body);

impl RawBytes {
    pub fn new(content: impl Stream<Item = Result<Bytes, Fault>> + Send + 'static) -> Self {
        Self(axum::body::Body::from_stream(content))
    }
}

impl IntoResponse for RawBytes {
    fn into_response(self) -> axum::response::Response {
        // What a machine holds must never run in the app's origin.
        let headers = [
            (CONTENT_TYPE, "application/octet-stream"),
            (CONTENT_DISPOSITION, "attachment"),
            (CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'"),
        ];
        (headers, self.0).into_response()
    }
}

/// A request's body, as it arrives.
pub fn upload(content: axum::body::Body) -> impl Stream<Item = Result<Bytes, Fault>> + Unpin {
    content.into_data_stream().map_err(|error| Fault::invalid(format!("The upload broke off: {error}.")))
}

/// List machines, newest first
#[utoipa::path(get, path = "/machines", params(MachineQuery, PageQuery),
    responses((status = OK, body = Page<Machine>)))]
pub async fn list_machines(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<MachineQuery>,
    Query(page): Query<PageQuery>,
) -> Reply<Json<Page<Machine>>> {
    Ok(Json(app.control.list_machines(&actor, &filter, &page).await?))
}

/// Create a sandbox
///
/// Returns at once. Calls on the machine wait until it has started.
#[utoipa::path(post, path = "/machines", request_body = CreateMachine, responses((status = CREATED, body = Machine)))]
pub async fn create_machine(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(request): Body<CreateMachine>,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.create_machine(&actor, request).await?)))
}

/// Get a machine by id or name
#[utoipa::path(get, path = "/machines/{id}", responses((status = OK, body = Machine)))]
pub async fn get_machine(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<Json<Machine>> {
    Ok(Json(app.control.get_machine(&actor, &id).await?))
}

/// Change a machine, also while it runs
#[utoipa::path(patch, path = "/machines/{id}", request_body = UpdateMachine, responses((status = OK, body = Machine)))]
pub async fn update_machine(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<UpdateMachine>,
) -> Reply<Json<Machine>> {
    Ok(Json(app.control.update_machine(&actor, &id, request).await?))
}

/// Delete a machine with all its files
#[utoipa::path(delete, path = "/machines/{id}", responses((status = NO_CONTENT)))]
pub async fn delete_machine(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<StatusCode> {
    Ok(app.control.delete_machine(&actor, &id).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Run a command to its end
#[utoipa::path(post, path = "/machines/{id}/exec", request_body = ExecRequest, responses((status = OK, body = ExecResult)))]
pub async fn exec(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<ExecRequest>,
) -> Reply<Json<ExecResult>> {
    Ok(Json(app.control.exec(&actor, &id, request).await?))
}

/// Read a file
#[utoipa::path(get, path = "/machines/{id}/files/content", params(FileQuery),
    responses((status = OK, body = RawBytes, content_type = "application/octet-stream")))]
pub async fn read_file(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(file): Query<FileQuery>,
) -> Reply<RawBytes> {
    Ok(RawBytes::new(app.control.read_file(&actor, &id, file.path).await?))
}

/// Write a file
///
/// The old content stays until all of the new has arrived.
#[utoipa::path(put, path = "/machines/{id}/files/content", params(FileQuery),
    request_body(content = RawBytes, content_type = "application/octet-stream"), responses((status = NO_CONTENT)))]
pub async fn write_file(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(file): Query<FileQuery>,
    content: axum::body::Body,
) -> Reply<StatusCode> {
    Ok(app.control.write_file(&actor, &id, file.path, upload(content)).await.map(|()| StatusCode::NO_CONTENT)?)
}
