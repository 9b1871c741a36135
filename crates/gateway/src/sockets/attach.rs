//! Joins a viewer's WebSocket to a terminal's stream. Nothing here waits for the database.

use axum::extract::State;
use axum::extract::ws::Message;
use axum::response::Response;
use berth_control::{GuestLink, GuestReader, GuestWriter};
use berth_protocol::Fault;
use berth_protocol::attach::{ACK_EVERY_BYTES, AttachQuery, FromViewer, ToViewer};
use berth_protocol::frame::{Frame, Kind};

use super::{Conversation, Incoming, Outgoing, Upgrade, heartbeat};
use crate::App;
use crate::extract::{Caller, Path, Query};
use crate::problem::Reply;

/// Attach to a terminal
///
/// A WebSocket. Binary messages are terminal bytes; text messages are `FromViewer` and `ToViewer`.
#[utoipa::path(get, path = "/terminals/{id}/attach", params(AttachQuery), responses((status = SWITCHING_PROTOCOLS)))]
pub async fn attach(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    Query(query): Query<AttachQuery>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let pings_acknowledge = query.acks != Some(true);
    let link = app.control.attach(&actor, &id, query).await?;
    Ok(upgrade.accept(app.control, actor, Attach { link, pings_acknowledge }))
}

struct Attach {
    link: GuestLink,
    /// The client is a plain one: each ping carries the count of bytes sent, and its pong acknowledges them.
    pings_acknowledge: bool,
}

impl Conversation for Attach {
    async fn run(mut self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        tokio::select! {
            biased;
            left = carry_input(incoming, &mut self.link.writer, self.pings_acknowledge) => left,
            exited = carry_output(&mut self.link.reader, outgoing, self.pings_acknowledge) => exited,
        }
    }
}

async fn carry_input(incoming: &mut Incoming, guest: &mut GuestWriter, pings_acknowledge: bool) -> Result<(), Fault> {
    while let Some(message) = incoming.next_soon().await? {
        let frame = match message {
            Message::Binary(bytes) => Frame::data(bytes),
            Message::Text(text) => Frame { kind: Kind::Message, payload: text.into() },
            Message::Pong(count) if pings_acknowledge => match count[..].try_into() {
                Ok(count) => Frame::message(&FromViewer::Ack { bytes: u64::from_be_bytes(count) }),
                Err(_) => continue,
            },
            _ => continue,
        };
        // A guest that has stopped reading may still have output on its way.
        _ = guest.send(frame).await;
    }
    _ = guest.send(Frame::message(&FromViewer::Leave)).await;
    Ok(())
}

async fn carry_output(guest: &mut GuestReader, outgoing: &mut Outgoing, pings_acknowledge: bool) -> Result<(), Fault> {
    let (mut heartbeat, mut sent, mut pinged) = (heartbeat(), 0_u64, 0);
    loop {
        let is_ping_due = tokio::select! {
            biased;
            frame = guest.next() => {
                let frame = frame?;
                if frame.kind == Kind::Data {
                    sent += frame.payload.len() as u64;
                    outgoing.send(Message::Binary(frame.payload)).await?;
                } else {
                    let message: ToViewer = frame.parse().map_err(Fault::internal)?;
                    outgoing.send_json(&message).await?;
                    if matches!(message, ToViewer::Exit { .. }) {
                        return Ok(());
                    }
                }
                pings_acknowledge && sent - pinged >= ACK_EVERY_BYTES
            }
            _ = heartbeat.tick() => true,
        };
        if is_ping_due {
            pinged = sent;
            outgoing.send(Message::Ping(sent.to_be_bytes().to_vec().into())).await?;
        }
    }
}
