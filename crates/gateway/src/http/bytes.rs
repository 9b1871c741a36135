//! Bodies that are not JSON.

use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::IntoResponse;
use berth_protocol::Fault;
use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use utoipa::ToSchema;

/// Raw bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct RawBytes(axum::body::Body);

impl RawBytes {
    pub fn new(content: impl Stream<Item = Result<Bytes, Fault>> + Send + 'static) -> Self {
        Self(axum::body::Body::from_stream(content))
    }
}

impl IntoResponse for RawBytes {
    fn into_response(self) -> axum::response::Response {
        // What a machine holds must never run in the app's origin.
        let headers = [
            (CONTENT_TYPE, "application/octet-stream"),
            (CONTENT_DISPOSITION, "attachment"),
            (CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'"),
        ];
        (headers, self.0).into_response()
    }
}

/// A request's body, as it arrives.
pub fn upload(content: axum::body::Body) -> impl Stream<Item = Result<Bytes, Fault>> + Unpin {
    content.into_data_stream().map_err(|error| Fault::invalid(format!("The upload broke off: {error}.")))
}
