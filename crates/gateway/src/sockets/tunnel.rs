//! A WebSocket as one end of a tunnel.

use std::io::{self, ErrorKind};

use axum::extract::State;
use axum::extract::ws::Message;
use axum::response::Response;
use berth_carrier::pipe::{self, Drain, Source};
use berth_control::{Tunnel, broken};
use berth_protocol::Fault;
use berth_protocol::api::{TunnelMessage, TunnelQuery};
use bytes::Bytes;
use tokio::sync::Mutex;

use super::{Conversation, Incoming, Outgoing, Upgrade, heartbeat};
use crate::App;
use crate::extract::{Caller, Path, Query};
use crate::problem::Reply;

/// Open a connection from inside a machine
///
/// A WebSocket. Binary messages are its bytes, or its datagrams. The text message `eof` ends one direction.
#[utoipa::path(get, path = "/machines/{id}/tunnel", params(TunnelQuery), responses((status = SWITCHING_PROTOCOLS)))]
pub async fn open_tunnel(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<TunnelQuery>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let tunnel = app.control.open_tunnel(&actor, &id, query).await?;
    Ok(upgrade.for_bulk().accept(app.control, actor, tunnel.purpose.clone(), tunnel))
}

impl Conversation for Tunnel {
    async fn run(self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        join(outgoing, incoming, self.ends).await
    }
}

impl Source for &mut Incoming {
    async fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        // A client that is slow to take data cannot answer pings, so silence is no fault here.
        loop {
            match self.next().await.map_err(io::Error::other)?.ok_or(ErrorKind::ConnectionAborted)? {
                Message::Binary(bytes) => return Ok(Some(bytes)),
                Message::Text(text) if matches!(serde_json::from_str(&text), Ok(TunnelMessage::Eof)) => {
                    return Ok(None);
                }
                _ => {}
            }
        }
    }
}

struct ToClient<'a>(Mutex<&'a mut Outgoing>);

impl Drain for &ToClient<'_> {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        let mut outgoing = self.0.lock().await;
        match piece {
            Some(bytes) => outgoing.send(Message::Binary(bytes)).await,
            None => outgoing.send_json(&TunnelMessage::Eof).await,
        }
        .map_err(io::Error::other)
    }
}

pub(super) async fn join(
    outgoing: &mut Outgoing,
    incoming: &mut Incoming,
    far: (impl Source, impl Drain),
) -> Result<(), Fault> {
    let to_client = ToClient(Mutex::new(outgoing));
    let ping = async {
        let mut heartbeat = heartbeat();
        loop {
            heartbeat.tick().await;
            to_client.0.lock().await.send(Message::Ping(Bytes::new())).await?;
        }
    };
    tokio::select! {
        joined = pipe::join((incoming, &to_client), far) => match joined {
            Err(error) if error.kind() != ErrorKind::ConnectionAborted => Err(broken(error)),
            _ => Ok(()),
        },
        failed = ping => failed,
    }
}
