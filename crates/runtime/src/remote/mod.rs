//! A runtime on another computer, and the link that reaches it.
//!
//! A link is one WebSocket. It starts with a [`Greeting`] and a reply, and then carries many streams, which only the
//! server opens. Each has one [`Call`]. Agents outlive server versions, so these messages only grow.

mod client;
mod dial;
mod server;

use berth_protocol::Id;
use berth_protocol::api::{Facts, Load, Progress, Secret};
use berth_protocol::frame::{CHUNK_BYTES, Frame, HEADER_BYTES, Kind};
use bytes::BytesMut;
pub use client::{Remote, Route};
pub use dial::Dialer;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use server::{Service, answer, receive_file};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::link::lost;
use crate::network::Policy;
use crate::{ByteStream, Offer, Result, Spec};

/// The largest greeting or heartbeat.
pub const MAX_GREETING_BYTES: usize = 32 << 10;
/// A link is dead after this many heartbeats' time without one.
pub const MISSED_HEARTBEATS: u32 = 3;

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Greeting {
    /// The reply is a [`Welcome`].
    Agent(Box<Hello>),
    /// Another server wants one stream to a node that this one reaches. There is no reply.
    Server { key: Secret, node_id: Id },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello {
    /// The agent makes its own, so a join whose reply was lost can be repeated.
    pub key: Secret,
    /// Counts only if the server does not know the key.
    pub join_token: Option<Secret>,
    /// From its last [`Welcome`]. It proves nothing, and can only get a join refused.
    pub former_id: Option<Id>,
    /// With a join token: it has sandboxes, snapshots or volumes, which a new node would lose as orphans.
    #[serde(default)]
    pub holds_data: bool,
    pub name: String,
    /// Differs for each process, and so tells a clone from a return.
    pub instance: String,
    /// Only a node has one.
    pub offer: Option<Offer>,
    pub heartbeat: Heartbeat,
    #[serde(default)]
    pub intent: Intent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Intent {
    #[default]
    Serve,
    /// A new version only shows that it can connect.
    Trial,
    /// It is being uninstalled.
    Leave,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Welcome {
    pub id: Id,
    pub name: String,
    /// It has joined, and is to ask again until it is approved.
    pub is_pending: bool,
    pub heartbeat_seconds: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Heartbeat {
    pub facts: Facts,
    pub load: Load,
    /// What its health check found.
    pub trouble: Option<String>,
}

/// What a stream is for. But for `Connect`, [`Answer`]s follow.
#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Call {
    /// The guest's protocol follows at once.
    Connect {
        id: Id,
    },
    Start {
        spec: Spec,
    },
    IsAlive {
        id: Id,
    },
    Resize {
        spec: Spec,
    },
    SetNetwork {
        id: Id,
        policy: Policy,
    },
    Pause {
        id: Id,
    },
    Stop {
        id: Id,
    },
    Snapshot {
        id: Id,
        snapshot: Id,
    },
    Pull {
        id: Id,
        reference: String,
        is_trusted: bool,
    },
    /// The archive follows.
    Import {
        id: Id,
        bytes: u64,
    },
    Delete {
        id: Id,
    },
    List,
    Counters {
        id: Id,
    },
    DiskUsage {
        spec: Spec,
    },
    VolumeUsage {
        id: Id,
    },
    /// Gives a [`Heartbeat`]. The next comes after this long.
    Heartbeat {
        seconds: u64,
    },
    /// Gives a new key. The old one holds until the server has taken the new.
    RotateKey,
    /// The program follows.
    Upgrade {
        bytes: u64,
        sha256: String,
    },
    /// The agent has been removed, and ends its terminals.
    Dismiss,
    #[serde(other)]
    Unknown,
}

/// A call as it is sent.
#[derive(Serialize, Deserialize)]
pub struct Traced<C> {
    #[serde(flatten)]
    pub call: C,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub traceparent: Option<String>,
}

impl Traced<Call> {
    /// For the work on it, if its sender is tracing.
    pub fn span(&self) -> tracing::Span {
        let span = || tracing::info_span!("call", otel.name = self.call.name(), otel.kind = "server");
        self.traceparent
            .as_deref()
            .map_or(tracing::Span::none(), |parent| berth_telemetry::continue_trace(span(), Some(parent)))
    }
}

impl Call {
    fn name(&self) -> String {
        format!("node {}", serde_json::json!(self)["type"].as_str().unwrap_or_default())
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Acknowledged,
    Progress(Progress),
    Done(Result<Value>),
}

pub async fn send(stream: &mut (impl ByteStream + ?Sized), message: &impl Serialize) -> Result<()> {
    let mut buffer = BytesMut::new();
    Frame::message(message).put(&mut buffer);
    stream.write_all(&buffer).await.map_err(lost)?;
    stream.flush().await.map_err(lost)
}

/// Reads no byte past the message, so anything may follow it.
pub async fn receive<T: DeserializeOwned>(stream: &mut (impl ByteStream + ?Sized), most_bytes: usize) -> Result<T> {
    let mut header = [0; HEADER_BYTES];
    stream.read_exact(&mut header).await.map_err(lost)?;
    let ([kind, length @ ..], mut payload) = (header, Vec::new());
    let length = u32::from_be_bytes(length) as usize;
    if kind != Kind::Message as u8 || length > most_bytes {
        return Err(lost("a message is too large, or is none"));
    }
    stream.take(length as u64).read_to_end(&mut payload).await.map_err(lost)?;
    serde_json::from_slice(&payload).map_err(|error| lost(format!("a message cannot be read: {error}")))
}

/// Joins a caller's stream to the one that serves it, until the caller hangs up or the answer has ended.
pub async fn splice(caller: impl ByteStream, far: impl ByteStream) {
    let ((mut from_caller, mut to_caller), (mut from_far, mut to_far)) =
        (tokio::io::split(caller), tokio::io::split(far));
    let outward = async {
        // What the far side sent before it stopped reading must still arrive.
        if pass(&mut from_caller, &mut to_far).await.is_err() {
            std::future::pending::<()>().await;
        }
    };
    tokio::select! {
        () = outward => {}
        _ = pass(&mut from_far, &mut to_caller) => {}
    }
}

/// Fails only if a write does. The buffer stays small for as long as the stream is quiet.
async fn pass(from: &mut (impl AsyncRead + Unpin), to: &mut (impl AsyncWrite + Unpin)) -> std::io::Result<()> {
    let mut buffer = Vec::with_capacity(1024);
    while from.read_buf(&mut buffer).await.is_ok_and(|count| count > 0) {
        to.write_all(&buffer).await?;
        to.flush().await?;
        let wanted = (2 * buffer.len()).min(CHUNK_BYTES);
        buffer.clear();
        buffer.reserve(wanted);
    }
    Ok(())
}
