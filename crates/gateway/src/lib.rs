//! Berth's doors. Each translates a request into a call on [`Control`], and holds no rule of its own.

mod compat;
mod connections;
mod cookies;
mod cross_origin;
mod extract;
mod http;
mod idempotency;
mod mcp;
mod metrics;
mod preview;
mod problem;
mod rates;
mod site;
mod sockets;
mod ssh;
mod view_only;
mod web;

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::routing::{any, get};
use axum::{Router, middleware};
use berth_control::Control;
use berth_protocol::api::MAX_REQUEST_BYTES;
pub use site::Site;
pub use ssh::serve as serve_ssh;
use tokio::net::TcpListener;
pub use web::Assets;

/// What every handler can reach.
#[derive(Clone)]
struct App {
    control: Control,
    site: Arc<Site>,
    assets: Arc<Assets>,
}

/// Answers requests until the process ends.
pub async fn serve(listener: TcpListener, control: Control, site: Site, assets: Assets) -> Infallible {
    let app = App { control, site: Arc::new(site), assets: Arc::new(assets) };
    let meter = middleware::from_fn_with_state(app.clone(), rates::meter);
    let api = http::router().layer(middleware::from_fn_with_state(app.clone(), idempotency::heed_key));
    let routes = Router::new()
        .nest("/api/v1", api.layer(meter.clone()))
        .merge(compat::router().route("/mcp", any(mcp::serve)).route_layer(meter))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(http::ready))
        .route("/metrics", get(metrics::serve))
        .route("/install.sh", get(http::installer))
        .route("/download/berth-{architecture}", get(http::download_agent))
        .fallback(web::serve)
        .layer(DefaultBodyLimit::max(MAX_REQUEST_BYTES))
        .layer(middleware::from_fn(cross_origin::allow))
        .layer(middleware::from_fn(metrics::observe))
        .with_state(app.clone());
    // The outer router exists so that the path prefix comes off before routing.
    let front = Router::new().fallback_service(routes).layer(middleware::from_fn_with_state(app, site::front_door));
    connections::accept(listener, front, connections::HEAD_PATIENCE).await
}
