use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use berth_protocol::api::*;

use super::bytes::{RawBytes, upload};
use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Query};
use crate::problem::Reply;

endpoints! {
    /// List images, newest first
    get "/images" query(page: PageQuery) => list_images(&page) -> OK Page<Image>;
    /// Pull an image
    ///
    /// Returns at once. A newer version takes the place of the one that is here.
    post "/images" body(request: PullImage) => pull_image(request) -> ACCEPTED Image;
    /// Delete the pulled images that no machine uses
    post "/images/prune" => prune_images() -> OK Page<Image>;
    /// Get an image
    get "/images/{id}" path(id) => get_image(&id) -> OK Image;
    /// Delete an image, or end its pull
    delete "/images/{id}" path(id) => delete_image(&id) -> NO_CONTENT;

    /// Take a snapshot of a sandbox's files
    post "/machines/{id}/snapshots" path(id) body(request: CreateSnapshot) => create_snapshot(&id, request) -> CREATED Image;
    /// List snapshots, newest first
    get "/snapshots" query(filter: SnapshotFilter, page: PageQuery) => list_snapshots(filter, &page) -> OK Page<Image>;
    /// Get a snapshot by id or name
    get "/snapshots/{id}" path(id) => get_snapshot(&id) -> OK Image;
    /// Delete a snapshot
    delete "/snapshots/{id}" path(id) => delete_snapshot(&id) -> NO_CONTENT;

    /// List volumes, newest first
    get "/volumes" query(page: PageQuery) => list_volumes(&page) -> OK Page<Volume>;
    /// Delete a volume with all its files
    delete "/volumes/{id}" path(id) => delete_volume(&id) -> NO_CONTENT;

    /// List the names of your secrets
    get "/secrets" => list_secrets() -> OK Page<StoredSecret>;
    /// Store a secret
    ///
    /// Its value cannot be read back.
    put "/secrets/{name}" path(name) body(request: PutSecret) => put_secret(&name, request) -> OK StoredSecret;
    /// Delete a secret
    delete "/secrets/{name}" path(name) => delete_secret(&name) -> NO_CONTENT;

    @also import_image;
}

/// Import what `docker save` wrote, or an OCI archive
#[utoipa::path(post, path = "/images/import", params(ImportQuery),
    request_body(content = RawBytes, content_type = "application/octet-stream"), responses((status = CREATED, body = Image)))]
async fn import_image(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(query): Query<ImportQuery>,
    content: axum::body::Body,
) -> Reply<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.control.import_image(&actor, query, upload(content)).await?)))
}
