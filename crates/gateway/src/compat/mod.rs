//! The routes of Rexec and cloudshell-fog, for their clients. Each is a translation onto Berth's own calls.

mod fog;
mod rexec;

use axum::body::to_bytes;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use berth_protocol::Fault;
use berth_protocol::api::{MAX_REQUEST_BYTES, Problem};
use serde_json::{Value, json};

use crate::App;
use crate::problem::Reply;

/// What most of these routes give.
type Answer = Reply<Json<Value>>;

pub(crate) fn router() -> Router<App> {
    rexec::router().merge(fog::router()).route_layer(map_response(as_plain_error))
}

/// Both products have errors as `{error: text}`.
async fn as_plain_error(response: Response) -> Response {
    if response.extensions().get::<Fault>().is_none() {
        return response;
    }
    let (mut parts, body) = response.into_parts();
    let body = to_bytes(body, MAX_REQUEST_BYTES).await.unwrap_or_default();
    let Ok(Problem { status, code, detail, gauge, .. }) = serde_json::from_slice(&body) else {
        return Response::from_parts(parts, body.into());
    };
    let mut error =
        json!({ "error": if status == 401 { "unauthorized" } else { &detail }, "code": code, "detail": detail });
    if let Some(gauge) = gauge {
        (error["current"], error["limit"], error["tier"]) =
            (json!(gauge.used), json!(gauge.most), rexec::tier(Some(&gauge)).into());
    }
    for name in [CONTENT_TYPE, CONTENT_LENGTH] {
        parts.headers.remove(name);
    }
    (parts, Json(error)).into_response()
}
