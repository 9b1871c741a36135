//! The header `Idempotency-Key`.

use axum::body::{Body, to_bytes};
use axum::extract::{FromRequest, FromRequestParts, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use berth_control::{KeptReply, Once};
use berth_protocol::Fault;

use crate::App;
use crate::extract::{Caller, RawBody};
use crate::problem::{Refusal, Reply};

async fn with_copy(response: Response) -> (Response, Option<KeptReply>) {
    let (parts, body) = response.into_parts();
    let body = match to_bytes(body, usize::MAX).await {
        Ok(body) => body,
        Err(error) => return (Refusal::from(Fault::internal(error)).into_response(), None),
    };
    let content_type = parts.headers.get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).map(Into::into);
    let copy = std::str::from_utf8(&body).ok();
    let copy = copy.map(|text| KeptReply { status: parts.status.as_u16(), content_type, body: text.into() });
    (Response::from_parts(parts, body.into()), copy)
}

pub(crate) async fn heed_key(State(app): State<App>, request: Request, next: Next) -> Reply<Response> {
    let takes_key = [Method::POST, Method::PATCH, Method::DELETE].contains(request.method());
    let Some(key) = request.headers().get("idempotency-key").filter(|_| takes_key).cloned() else {
        return Ok(next.run(request).await);
    };
    let (mut parts, mut body) = request.into_parts();
    let Some(Caller(actor)) = Option::<Caller>::from_request_parts(&mut parts, &app).await? else {
        return Ok(next.run(Request::from_parts(parts, body)).await);
    };
    // An archive is too large to hold, so a repeat of an import is known by its address alone.
    let mut content = Default::default();
    if !parts.uri.path().ends_with("/import") {
        content = RawBody::from_request(Request::from_parts(parts.clone(), body), &app).await?.0;
        body = Body::from(content.clone());
    }
    let line = format!("{} {}", parts.method, parts.uri);
    let work = async { with_copy(next.run(Request::from_parts(parts, body)).await).await };
    Ok(match app.control.once(&actor, key.as_bytes(), &[line.as_bytes(), &content], work).await? {
        Once::First(response) => response,
        Once::Repeat(KeptReply { status, content_type, body }) => {
            let (status, kind) = (
                StatusCode::from_u16(status).map_err(Fault::internal)?,
                content_type.map(|kind| [(CONTENT_TYPE, kind)]),
            );
            (status, kind, [("idempotent-replayed", "true")], Body::from(body)).into_response()
        }
    })
}
