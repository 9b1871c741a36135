//! Lets other sites' pages use what a token or a code opens. No reply allows cookies, so a login opens nothing to them.

use axum::extract::Request;
use axum::http::header::{self, AUTHORIZATION};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

/// They need no credential, and are meant for other sites. Signing in is not.
const OPEN: [&str; 5] =
    ["/embed/", "/api/v1/attendance", "/api/v1/embed-visits", "/api/v1/openapi.", "/api/collab/join/"];

pub(crate) async fn allow(request: Request, next: Next) -> Response {
    let (headers, uri) = (request.headers(), request.uri());
    let anyone = [(header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"), (header::ACCESS_CONTROL_EXPOSE_HEADERS, "*")];
    if request.method() == Method::OPTIONS && headers.contains_key(header::ACCESS_CONTROL_REQUEST_METHOD) {
        let terms = [
            (header::ACCESS_CONTROL_ALLOW_METHODS, "*"),
            // The star does not cover it.
            (header::ACCESS_CONTROL_ALLOW_HEADERS, "*, authorization"),
            (header::ACCESS_CONTROL_MAX_AGE, "7200"),
        ];
        return (StatusCode::NO_CONTENT, anyone, terms).into_response();
    }
    let has_code = uri.query().is_some_and(|query| query.split('&').any(|pair| pair.starts_with("share=")));
    let has_credential = headers.contains_key(AUTHORIZATION) || has_code;
    let is_of_sign_in = ["/api/v1/auth/", "/api/v1/setup"].iter().any(|start| uri.path().starts_with(start));
    let is_allowed = (has_credential && !is_of_sign_in) || OPEN.iter().any(|start| uri.path().starts_with(start));
    (is_allowed.then_some(anyone), next.run(request).await).into_response()
}
