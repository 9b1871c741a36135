use axum::extract::State;
use axum::response::Response;
use berth_protocol::api::*;

use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Caller, Path, Query};
use crate::problem::Reply;
use crate::sockets::Upgrade;

endpoints! {
    /// List the ports on which a machine listens
    get "/machines/{id}/ports" path(id) => list_ports(&id) -> OK Page<Port>;
    /// List the previews that are not private
    get "/machines/{id}/previews" path(id) => list_previews(&id) -> OK Page<Preview>;
    /// Open a port's preview to more people
    put "/machines/{id}/previews/{port}" path(id, port) body(request: OpenPreview)
        => open_preview(&id, &port, request) -> OK Preview;
    /// Make a preview private again
    delete "/machines/{id}/previews/{port}" path(id, port) => close_preview(&id, &port) -> NO_CONTENT;
    /// Get an address that lets a browser into a preview
    post "/machines/{id}/previews/{port}/tickets" path(id, port) body(request: CreateTicket)
        => create_ticket(&id, &port, request) -> CREATED Ticket;
    /// Start a machine's desktop, unless it runs
    ///
    /// Replies once its port is open.
    post "/machines/{id}/desktop/start" path(id) => start_desktop(&id) -> NO_CONTENT;

    @also watch_ports, listen, crate::sockets::tunnel::open_tunnel, crate::sockets::desktop::open_desktop,
        crate::sockets::ssh::open_ssh;
}

/// Follow the ports on which a machine listens
///
/// A WebSocket. Each text message is the whole page.
#[utoipa::path(get, path = "/machines/{id}/ports/watch", responses((status = SWITCHING_PROTOCOLS)))]
async fn watch_ports(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let feed = app.control.watch_ports(&actor, &id).await?;
    Ok(upgrade.feed(app.control, actor, feed))
}

/// Listen on a port in a machine
///
/// A WebSocket with a `TunnelMessage` for each connection, which a tunnel then takes.
#[utoipa::path(get, path = "/machines/{id}/listen", params(ListenQuery), responses((status = SWITCHING_PROTOCOLS)))]
async fn listen(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<ListenQuery>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let feed = app.control.open_listener(&actor, &id, query).await?;
    Ok(upgrade.feed(app.control, actor, feed))
}
