//! `/metrics`, for Prometheus.

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use berth_protocol::Fault;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::{Registry, Unit};

use crate::App;
use crate::extract::Caller;
use crate::problem::Reply;

pub(crate) async fn serve(State(app): State<App>, Caller(actor): Caller) -> Reply<impl IntoResponse> {
    let storage = Family::<[(&str, String); 1], Gauge>::default();
    for (id, bytes) in app.control.storage_totals(&actor).await? {
        storage.get_or_create(&[("organization", id.to_string())]).set(bytes.try_into().unwrap_or(i64::MAX));
    }
    let (mut registry, mut text) = (Registry::with_prefix("berth"), String::new());
    registry.register_with_unit(
        "storage",
        "What an organization's volumes, snapshots and recordings hold",
        Unit::Bytes,
        storage,
    );
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(Fault::internal)?;
    Ok(([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}
