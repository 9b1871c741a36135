use axum::Json;
use axum::extract::State;
use axum::http::header::ORIGIN;
use axum::http::{HeaderMap, StatusCode};
use berth_protocol::api::*;

use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Body, CallerOrAttendee, Stranger};
use crate::problem::Reply;

endpoints! {
    /// List embed keys, newest first
    get "/embed-keys" query(filter: TokenQuery, page: PageQuery) => list_embed_keys(filter, &page) -> OK Page<EmbedKey>;
    /// Make a key with which a page's visitors start sandboxes
    post "/embed-keys" body(request: CreateEmbedKey) => create_embed_key(request) -> CREATED EmbedKey;
    /// Delete an embed key, and its visitors' sandboxes
    delete "/embed-keys/{id}" path(id) => delete_embed_key(&id) -> NO_CONTENT;

    @also start_embed_visit, end_embed_visit;
}

/// Start a sandbox and a terminal for one visitor of a page
///
/// The header `Origin` must name one of the key's origins.
#[utoipa::path(post, path = "/embed-visits", request_body = StartEmbedVisit, security(()),
    responses((status = CREATED, body = EmbedVisit)))]
async fn start_embed_visit(
    State(app): State<App>,
    Stranger(visit): Stranger,
    headers: HeaderMap,
    Body(request): Body<StartEmbedVisit>,
) -> Reply<(StatusCode, Json<EmbedVisit>)> {
    let origin = headers.get(ORIGIN).and_then(|origin| origin.to_str().ok()).unwrap_or_default();
    Ok((StatusCode::CREATED, Json(app.control.start_embed_visit(&visit, origin, request).await?)))
}

/// With a visit's code: delete its sandbox
#[utoipa::path(delete, path = "/embed-visits", params(ShareCodeQuery), responses((status = NO_CONTENT)))]
async fn end_embed_visit(State(app): State<App>, CallerOrAttendee(actor): CallerOrAttendee) -> Reply<StatusCode> {
    Ok(app.control.end_embed_visit(&actor).await.map(|()| StatusCode::NO_CONTENT)?)
}
