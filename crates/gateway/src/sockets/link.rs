//! The door of agents, and of other servers.

use axum::extract::ws::Message;
use axum::extract::{Request, State};
use axum::response::Response;
use berth_carrier::{MAX_MESSAGE_BYTES, OverMessages};
use bytes::Bytes;

use super::Upgrade;
use crate::App;
use crate::extract::visit_of;
use crate::problem::Reply;

/// Open an agent's link
///
/// A WebSocket, whose first message holds the agent's key.
#[utoipa::path(get, path = "/link", security(()), responses((status = SWITCHING_PROTOCOLS)))]
pub async fn open_link(State(app): State<App>, Upgrade(upgrade, _): Upgrade, request: Request) -> Reply<Response> {
    // No rate applies here, because terminals' bytes pass and a whole fleet may share one address.
    let visit = visit_of(&request.into_parts().0)?;
    let upgrade = upgrade.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES);
    Ok(upgrade.max_write_buffer_size(4 * MAX_MESSAGE_BYTES).on_upgrade(async move |socket| {
        let bytes_of = |message| if let Message::Binary(bytes) = message { bytes } else { Bytes::new() };
        app.control.serve_link(visit, Box::new(OverMessages::new(socket, Message::Binary, bytes_of))).await;
    }))
}
