//! Faults as RFC 9457 problems.

use axum::Json;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use berth_protocol::api::{Challenge, Problem};
use berth_protocol::{Code, Fault};

/// What a handler returns.
pub type Reply<T> = Result<T, Refusal>;

pub struct Refusal(Fault, Option<Box<Challenge>>);

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self(fault, None)
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        refusal.0
    }
}

impl Refusal {
    /// For a sign-in that is half done.
    pub fn challenge(challenge: Challenge) -> Self {
        Self(
            Code::SecondFactorRequired.because("This sign-in needs a second factor. Answer its `challenge`."),
            Some(challenge.into()),
        )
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
        let (Self(fault, challenge), unknown) = (self, StatusCode::INTERNAL_SERVER_ERROR);
        let status = if challenge.is_some() {
            StatusCode::UNAUTHORIZED
        } else {
            StatusCode::from_u16(fault.code.status()).unwrap_or(unknown)
        };
        let (title, challenge) =
            (status.canonical_reason().unwrap_or_default().into(), challenge.map(|challenge| *challenge));
        let problem = Problem {
            title,
            status: status.as_u16(),
            code: fault.code,
            detail: detail(fault.clone()),
            challenge,
            gauge: fault.gauge.as_deref().cloned(),
        };
        let mut response = (status, [(CONTENT_TYPE, "application/problem+json")], Json(problem)).into_response();
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if let Some(seconds) = fault.retry_after {
            let name = match fault.code {
                Code::ReadRateExceeded => "read",
                Code::WriteRateExceeded => "write",
                Code::StorageExceeded => "storage",
                _ => "requests",
            };
            response.headers_mut().insert(RETRY_AFTER, HeaderValue::from(seconds));
            let state = HeaderValue::try_from(format!("\"{name}\";r=0;t={seconds}"));
            response.headers_mut().extend(state.map(|state| (HeaderName::from_static("ratelimit"), state)));
        }
        response.extensions_mut().insert(fault);
        response
    }
}
