//! What all WebSockets share: small buffers, heartbeats, a clean close, and an end when their access ends.

pub mod attach;
pub mod desktop;
mod dialect;
pub mod events;
pub mod exec;
mod feed;
pub mod link;
pub mod ssh;
pub mod tunnel;

use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, WebSocket, close_code};
use axum::extract::{FromRequestParts, WebSocketUpgrade};
use axum::http::request::Parts;
use axum::response::Response;
use berth_control::{Actor, Control, Purpose};
use berth_protocol::Fault;
use berth_protocol::api::MAX_REQUEST_BYTES;
use berth_protocol::attach::{CLOSE_ACCESS_ENDED, CLOSE_LOGIN_ENDED, CLOSE_SHARE_ENDED, ToViewer};
use berth_protocol::frame::{CHUNK_BYTES, MAX_PAYLOAD_BYTES};
pub use dialect::Dialect;
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use serde::Serialize;
use tokio::time::{Instant, Interval, MissedTickBehavior, interval_at, timeout};

use crate::App;
use crate::problem::{Refusal, Reply, detail};

/// Half of the shortest idle limit that proxies commonly have.
const HEARTBEAT: Duration = Duration::from_secs(15);
/// A peer that has sent nothing for this long is gone.
const SILENCE: Duration = Duration::from_secs(60);
/// The default is 128 KiB, all of which is zeroed before every read.
const READ_BUFFER_BYTES: usize = 4096;
/// The most that a close frame holds.
const MAX_REASON_BYTES: usize = 123;

pub const REXEC_PROTOCOL: &str = "rexec.v1";

/// With what its dialect holds back.
pub struct Outgoing(SplitSink<WebSocket, Message>, Dialect, Vec<u8>);
pub struct Incoming(SplitStream<WebSocket>, Dialect);

/// A request to open a WebSocket.
pub struct Upgrade(WebSocketUpgrade, Dialect);

impl FromRequestParts<App> for Upgrade {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Reply<Self> {
        let upgrade = WebSocketUpgrade::from_request_parts(parts, app).await.map_err(|rejection| {
            Fault::invalid(format!("This route is a WebSocket; a proxy must pass the upgrade on. {rejection}."))
        })?;
        let limited = upgrade.max_message_size(MAX_REQUEST_BYTES).max_frame_size(MAX_REQUEST_BYTES);
        // Pongs would pile up for a client that pings and never reads.
        let limited = limited.write_buffer_size(0).max_write_buffer_size(2 * MAX_PAYLOAD_BYTES);
        Ok(Self(limited.read_buffer_size(READ_BUFFER_BYTES).protocols(["berth.v1", REXEC_PROTOCOL]), Dialect::Berth))
    }
}

/// One kind of socket.
pub trait Conversation: Send + 'static {
    /// Returns `Ok` when all has been said. A fault is passed on to the peer.
    fn run(self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> impl Future<Output = Result<(), Fault>> + Send;
}

impl Upgrade {
    fn for_bulk(self) -> Self {
        Self(self.0.read_buffer_size(CHUNK_BYTES), self.1)
    }

    pub fn speaking(self, dialect: Dialect) -> Self {
        Self(self.0, dialect)
    }

    pub fn accept(self, control: Control, actor: Actor, purpose: Purpose, conversation: impl Conversation) -> Response {
        self.0.on_upgrade(async move |socket| {
            let (sink, stream) = socket.split();
            let (mut outgoing, mut incoming) = (Outgoing(sink, self.1, Vec::new()), Incoming(stream, self.1));
            let outcome = tokio::select! {
                biased;
                fault = control.access_ended(&actor, &purpose) => Err(fault),
                outcome = conversation.run(&mut outgoing, &mut incoming) => outcome,
            };
            _ = timeout(SILENCE, close(outcome, outgoing, incoming)).await;
        })
    }
}

async fn close(outcome: Result<(), Fault>, mut outgoing: Outgoing, mut incoming: Incoming) -> Result<(), Fault> {
    let frame = match outcome {
        Ok(()) => CloseFrame { code: close_code::NORMAL, reason: "".into() },
        Err(fault) => {
            let (code, detail) = (fault.code, detail(fault));
            let reason = detail[..detail.floor_char_boundary(MAX_REASON_BYTES)].into();
            outgoing.send_json(&ToViewer::Error { code, detail }).await?;
            let code = match code.status() {
                401 => CLOSE_LOGIN_ENDED,
                403 => CLOSE_ACCESS_ENDED,
                410 => CLOSE_SHARE_ENDED,
                _ => close_code::ERROR,
            };
            CloseFrame { code, reason }
        }
    };
    _ = outgoing.send(Message::Close(Some(frame))).await;
    // Hanging up on unread messages would reset the connection, and the peer could lose the last output.
    while let Some(Ok(_)) = incoming.0.next().await {}
    Ok(())
}

fn broken(cause: impl std::fmt::Display) -> Fault {
    berth_control::broken(std::io::Error::other(cause.to_string()))
}

impl Outgoing {
    async fn send(&mut self, message: Message) -> Result<(), Fault> {
        if self.1 == Dialect::Berth {
            return self.0.send(message).await.map_err(broken);
        }
        for message in self.1.outward(message, &mut self.2) {
            self.0.send(message).await.map_err(broken)?;
        }
        Ok(())
    }

    async fn send_json(&mut self, message: &impl Serialize) -> Result<(), Fault> {
        self.send(Message::text(serde_json::to_string(message).map_err(Fault::internal)?)).await
    }
}

impl Incoming {
    /// `None` once the peer has closed on purpose.
    async fn next(&mut self) -> Result<Option<Message>, Fault> {
        match self.0.next().await.ok_or_else(|| broken("it ended"))?.map_err(broken)? {
            Message::Close(_) => Ok(None),
            message => Ok(Some(self.1.inward(message))),
        }
    }

    /// Like `next`, for a peer that is pinged and has no reason to be silent.
    async fn next_soon(&mut self) -> Result<Option<Message>, Fault> {
        timeout(SILENCE, self.next()).await.map_err(|_| broken("the peer is silent"))?
    }
}

pub fn heartbeat() -> Interval {
    let mut heartbeat = interval_at(Instant::now() + HEARTBEAT, HEARTBEAT);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    heartbeat
}
