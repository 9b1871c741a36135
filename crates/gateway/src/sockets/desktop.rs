//! A machine's VNC server, over a WebSocket.

use axum::extract::State;
use axum::response::Response;
use berth_carrier::pipe;
use berth_control::{Tunnel, broken};
use berth_protocol::Fault;
use berth_protocol::api::DesktopQuery;

use super::{Conversation, Incoming, Outgoing, Upgrade, tunnel};
use crate::extract::{Caller, Path, Query};
use crate::problem::Reply;
use crate::{App, view_only};

/// Show a machine's desktop
///
/// A WebSocket like a tunnel's, to its VNC server.
#[utoipa::path(get, path = "/machines/{id}/desktop", params(DesktopQuery), responses((status = SWITCHING_PROTOCOLS)))]
pub async fn open_desktop(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<DesktopQuery>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let (tunnel, is_view_only) = app.control.open_desktop(&actor, &id, query).await?;
    let purpose = tunnel.purpose.clone();
    Ok(if is_view_only {
        upgrade.accept(app.control, actor, purpose, Watched(tunnel))
    } else {
        upgrade.accept(app.control, actor, purpose, tunnel)
    })
}

struct Watched(Tunnel);

impl Conversation for Watched {
    async fn run(self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        let ((viewer, near), (server, far)) = (pipe::local(), pipe::local());
        tokio::select! {
            biased;
            Err(error) = view_only::relay(viewer, server) => Err(broken(error)),
            Err(error) = pipe::join(far, self.0.ends) => Err(broken(error)),
            ended = tunnel::join(outgoing, incoming, near) => ended,
        }
    }
}
