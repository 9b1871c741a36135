use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use berth_protocol::api::{CreateSnapshot, Image, ImportQuery, Page, PageQuery, PullImage, SnapshotFilter};

use super::machines::{RawBytes, upload};
use crate::App;
use crate::extract::{Body, Caller, Path, Query};
use crate::problem::Reply;

/// List images, newest first
#[utoipa::path(get, path = "/images", params(PageQuery), responses((status = OK, body = Page<Image>)))]
pub async fn list_images(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(page): Query<PageQuery>,
) -> Reply<Json<Page<Image>>> {
    Ok(Json(app.control.list_images(&actor, &page).await?))
}

/// Pull an image
///
/// Returns at once. A newer version takes the place of the one that is here.
#[utoipa::path(post, path = "/images", request_body = PullImage, responses((status = ACCEPTED, body = Image)))]
pub async fn pull_image(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(request): Body<PullImage>,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::ACCEPTED, Json(app.control.pull_image(&actor, request).await?)))
}

/// Import what `docker save` wrote, or an OCI archive
#[utoipa::path(post, path = "/images/import", params(ImportQuery),
    request_body(content = RawBytes, content_type = "application/octet-stream"), responses((status = CREATED, body = Image)))]
pub async fn import_image(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(query): Query<ImportQuery>,
    content: axum::body::Body,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.import_image(&actor, query, upload(content)).await?)))
}

/// Delete the pulled images that no machine uses
#[utoipa::path(post, path = "/images/prune", responses((status = OK, body = Page<Image>)))]
pub async fn prune_images(State(app): State<App>, Caller(actor): Caller) -> Reply<Json<Page<Image>>> {
    Ok(Json(app.control.prune_images(&actor).await?))
}

/// Get an image
#[utoipa::path(get, path = "/images/{id}", responses((status = OK, body = Image)))]
pub async fn get_image(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Image>> {
    Ok(Json(app.control.get_image(&actor, &id).await?))
}

/// Delete an image, or end its pull
#[utoipa::path(delete, path = "/images/{id}", responses((status = NO_CONTENT)))]
pub async fn delete_image(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<StatusCode> {
    Ok(app.control.delete_image(&actor, &id).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Take a snapshot of a sandbox's files
#[utoipa::path(post, path = "/machines/{id}/snapshots", request_body = CreateSnapshot,
    responses((status = CREATED, body = Image)))]
pub async fn create_snapshot(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Body(request): Body<CreateSnapshot>,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.create_snapshot(&actor, &id, request).await?)))
}

/// List snapshots, newest first
#[utoipa::path(get, path = "/snapshots", params(SnapshotFilter, PageQuery),
    responses((status = OK, body = Page<Image>)))]
pub async fn list_snapshots(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<SnapshotFilter>,
    Query(page): Query<PageQuery>,
) -> Reply<Json<Page<Image>>> {
    Ok(Json(app.control.list_snapshots(&actor, filter, &page).await?))
}

/// Get a snapshot by id or name
#[utoipa::path(get, path = "/snapshots/{id}", responses((status = OK, body = Image)))]
pub async fn get_snapshot(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<Json<Image>> {
    Ok(Json(app.control.get_snapshot(&actor, &id).await?))
}

/// Delete a snapshot
#[utoipa::path(delete, path = "/snapshots/{id}", responses((status = NO_CONTENT)))]
pub async fn delete_snapshot(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
) -> Reply<StatusCode> {
    Ok(app.control.delete_snapshot(&actor, &id).await.map(|()| StatusCode::NO_CONTENT)?)
}
