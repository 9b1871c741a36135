//! Faults as RFC 9457 problems.

use axum::Json;
use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use berth_protocol::api::Problem;
use berth_protocol::{Code, Fault};

/// What a handler returns.
pub type Reply<T> = Result<T, Refusal>;

pub struct Refusal(Fault);

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self(fault)
    }
}

/// What a caller may be told. An internal cause goes to the log instead.
pub fn detail(fault: Fault) -> String {
    if fault.code != Code::Internal {
        return fault.message;
    }
    tracing::error!("a request failed: {:?}", fault.message);
    "Something went wrong on the server. Its log has the cause.".into()
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let code = self.0.code;
        let status = StatusCode::from_u16(code.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let title = status.canonical_reason().unwrap_or_default().into();
        let problem = Problem { title, status: status.as_u16(), code, detail: detail(self.0) };
        let mut response = (status, [(CONTENT_TYPE, "application/problem+json")], Json(problem)).into_response();
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
