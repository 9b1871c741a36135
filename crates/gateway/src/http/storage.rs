use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use berth_protocol::api::{Page, PageQuery, PutSecret, StoredSecret, Volume};

use crate::App;
use crate::extract::{Body, Caller, Path, Query};
use crate::problem::Reply;

/// List volumes, newest first
#[utoipa::path(get, path = "/volumes", params(PageQuery), responses((status = OK, body = Page<Volume>)))]
pub async fn list_volumes(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(page): Query<PageQuery>,
) -> Reply<Json<Page<Volume>>> {
    Ok(Json(app.control.list_volumes(&actor, &page).await?))
}

/// Delete a volume with all its files
#[utoipa::path(delete, path = "/volumes/{id}", responses((status = NO_CONTENT)))]
pub async fn delete_volume(State(app): State<App>, Caller(actor): Caller, Path(id): Path<String>) -> Reply<StatusCode> {
    Ok(app.control.delete_volume(&actor, &id).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// List the names of your secrets
#[utoipa::path(get, path = "/secrets", responses((status = OK, body = Page<StoredSecret>)))]
pub async fn list_secrets(State(app): State<App>, Caller(actor): Caller) -> Reply<Json<Page<StoredSecret>>> {
    Ok(Json(app.control.list_secrets(&actor).await?))
}

/// Store a secret
///
/// Its value cannot be read back.
#[utoipa::path(put, path = "/secrets/{name}", request_body = PutSecret, responses((status = OK, body = StoredSecret)))]
pub async fn put_secret(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(name): Path<String>,
    Body(request): Body<PutSecret>,
) -> Reply<Json<StoredSecret>> {
    Ok(Json(app.control.put_secret(&actor, &name, request).await?))
}

/// Delete a secret
#[utoipa::path(delete, path = "/secrets/{name}", responses((status = NO_CONTENT)))]
pub async fn delete_secret(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(name): Path<String>,
) -> Reply<StatusCode> {
    Ok(app.control.delete_secret(&actor, &name).await.map(|()| StatusCode::NO_CONTENT)?)
}
