//! Bodies that are not JSON.

use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use berth_protocol::{Fault, RawText};
use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use utoipa::ToSchema;

/// Raw bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct RawBytes(axum::body::Body);

impl RawBytes {
    pub fn new(content: impl Stream<Item = Result<Bytes, Fault>> + Send + 'static) -> Self {
        Self(axum::body::Body::from_stream(content))
    }

    /// What a browser saves it as.
    pub fn named(self, name: &RawText) -> Response {
        let name = name.to_string();
        (
            [(
                CONTENT_DISPOSITION,
                format!("attachment; filename*=UTF-8''{}", utf8_percent_encode(&name, NON_ALPHANUMERIC)),
            )],
            self,
        )
            .into_response()
    }
}

impl IntoResponse for RawBytes {
    fn into_response(self) -> Response {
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
