//! SSH inside a WebSocket, for where only HTTPS gets through.

use axum::extract::State;
use axum::response::Response;
use berth_carrier::pipe;
use berth_control::{Actor, Control};
use berth_protocol::{Fault, Id};

use super::{Conversation, Incoming, Outgoing, Upgrade, tunnel};
use crate::App;
use crate::extract::{Caller, Path};
use crate::problem::Reply;

/// Speak SSH to a machine
///
/// A WebSocket like a tunnel's. The caller's credential admits the client, which needs no key.
#[utoipa::path(get, path = "/machines/{id}/ssh", responses((status = SWITCHING_PROTOCOLS)))]
pub async fn open_ssh(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let (actor, machine_id, purpose) = app.control.may_ssh(&actor, &id).await?;
    let ssh = Ssh { control: app.control.clone(), actor: actor.clone(), machine_id };
    Ok(upgrade.for_bulk().accept(app.control, actor, purpose, ssh))
}

struct Ssh {
    control: Control,
    actor: Actor,
    machine_id: Id,
}

impl Conversation for Ssh {
    async fn run(self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        let (stream, ends) = pipe::local();
        // It ends when its stream does.
        tokio::spawn(crate::ssh::serve_signed_in(self.control, self.actor, self.machine_id, stream));
        tunnel::join(outgoing, incoming, ends).await
    }
}
