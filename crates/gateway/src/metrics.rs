//! `/metrics`, and what is measured of each request.

use std::sync::LazyLock;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, HeaderName};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use berth_telemetry::{Timing, continue_trace};
use tracing::Span;

use crate::App;
use crate::extract::Caller;
use crate::problem::Reply;

pub(crate) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

static TIMING: LazyLock<Timing> =
    LazyLock::new(|| Timing::new("request_duration_seconds", "Requests, until their reply starts"));

pub(crate) async fn serve(State(app): State<App>, Caller(actor): Caller) -> Reply<impl IntoResponse> {
    Ok((
        [(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        app.control.metrics(&actor).await?,
    ))
}

/// A request's id, which is the sender's if that is plain, and its span.
pub(crate) fn begin(headers: &HeaderMap) -> (String, Span) {
    let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    let is_plain = |id: &&str| {
        (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let id =
        header(REQUEST_ID.as_str()).filter(is_plain).map_or_else(|| format!("{:016x}", fastrand::u64(..)), Into::into);
    // At this level, a log of warnings only has the id too.
    let span = tracing::error_span!("request", request_id = id);
    (id, continue_trace(span, header("traceparent")))
}

/// Runs once the route is known. Its pattern is the label, so that no sender can add to their number.
pub(crate) async fn observe(request: Request, next: Next) -> Response {
    let method = METHODS.into_iter().find(|known| request.method() == *known).unwrap_or("other");
    let route = request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned();
    let (started, response) = (Instant::now(), next.run(request).await);
    berth_telemetry::describe_request(method, &route, response.status().as_u16());
    let status = format!("{}xx", response.status().as_u16() / 100);
    TIMING.record(vec![("method", method.into()), ("route", route), ("status", status)], started.elapsed());
    response
}
