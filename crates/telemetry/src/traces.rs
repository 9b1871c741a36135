//! Carries a trace across a request, a job or a link, as the W3C's `traceparent`.

use std::collections::HashMap;

use opentelemetry::KeyValue;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Status, TraceContextExt};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

const HEADER: &str = "traceparent";

/// `None` unless traces are on.
pub fn current_trace() -> Option<String> {
    let mut headers = HashMap::new();
    TraceContextPropagator::new().inject_context(&Span::current().context(), &mut headers);
    headers.remove(HEADER)
}

/// Makes a span that has not been entered a part of that trace.
pub fn continue_trace(span: Span, parent: Option<&str>) -> Span {
    if let Some(parent) = parent {
        let headers = HashMap::from([(HEADER.to_owned(), parent.to_owned())]);
        _ = span.set_parent(TraceContextPropagator::new().extract(&headers));
    }
    span
}

/// Names the present span as OpenTelemetry's conventions do. The log's lines stay short.
pub fn describe_request(method: &'static str, route: &str, status: u16) {
    let context = Span::current().context();
    let span = context.span();
    if span.is_recording() {
        span.update_name(format!("{method} {route}"));
        span.set_attributes([
            KeyValue::new("http.request.method", method),
            KeyValue::new("http.route", route.to_owned()),
            KeyValue::new("http.response.status_code", i64::from(status)),
        ]);
        span.set_status(if status >= 500 { Status::error("") } else { Status::Unset });
    }
}
