//! Joins a viewer's WebSocket to a terminal's stream. Nothing here waits for the database.

use axum::extract::State;
use axum::extract::ws::Message;
use axum::response::Response;
use berth_control::{GuestLink, GuestReader, GuestWriter, Seat};
use berth_protocol::Fault;
use berth_protocol::attach::{ACK_EVERY_BYTES, AttachQuery, FromViewer, ToViewer};
use berth_protocol::frame::{Frame, Kind};
use tokio::sync::watch;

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
    let (link, seat) = app.control.attach(&actor, &id, query).await?;
    let (purpose, viewer) = (seat.purpose(), Viewer { seat, pings_acknowledge, own_pong: watch::Sender::new(0) });
    Ok(upgrade.accept(app.control, actor, purpose, (viewer, link)))
}

struct Viewer {
    seat: Seat,
    /// The client is a plain one: each ping carries the count of bytes sent, and its pong acknowledges them.
    pings_acknowledge: bool,
    /// The ping to answer for a guest that is frozen. Silence would make the client reconnect, and that would wake it.
    own_pong: watch::Sender<u64>,
}

impl Conversation for (Viewer, GuestLink) {
    async fn run(self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        let (viewer, mut link) = self;
        tokio::select! {
            biased;
            left = viewer.carry_input(incoming, &mut link.writer) => left,
            exited = viewer.carry_output(&mut link.reader, outgoing) => exited,
        }
    }
}

impl Viewer {
    async fn carry_input(&self, incoming: &mut Incoming, guest: &mut GuestWriter) -> Result<(), Fault> {
        while let Some(message) = incoming.next_soon().await? {
            self.seat.on_heartbeat();
            let frame = match message {
                Message::Binary(bytes) => Frame::data(bytes),
                Message::Text(text) => Frame { kind: Kind::Message, payload: text.into() },
                Message::Pong(count) if self.pings_acknowledge && !self.seat.is_guest_frozen() => {
                    match count[..].try_into() {
                        Ok(count) => Frame::message(&FromViewer::Ack { bytes: u64::from_be_bytes(count) }),
                        Err(_) => continue,
                    }
                }
                _ => continue,
            };
            if frame.kind == Kind::Data {
                self.seat.on_typing();
            } else if self.seat.is_guest_frozen()
                && let Ok(FromViewer::Ping { id }) = frame.parse()
            {
                self.own_pong.send_replace(id);
                continue;
            }
            // A guest that has stopped reading may still have output on its way.
            _ = guest.send(frame).await;
        }
        _ = guest.send(Frame::message(&FromViewer::Leave)).await;
        Ok(())
    }

    async fn carry_output(&self, guest: &mut GuestReader, outgoing: &mut Outgoing) -> Result<(), Fault> {
        let (mut heartbeat, mut own_pong, mut sent, mut pinged) = (heartbeat(), self.own_pong.subscribe(), 0_u64, 0);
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
                    self.pings_acknowledge && sent - pinged >= ACK_EVERY_BYTES
                }
                _ = heartbeat.tick() => true,
                _ = own_pong.changed() => {
                    let id = *own_pong.borrow();
                    outgoing.send_json(&ToViewer::Pong { id }).await.map(|()| false)?
                }
            };
            if is_ping_due {
                pinged = sent;
                outgoing.send(Message::Ping(sent.to_be_bytes().to_vec().into())).await?;
            }
        }
    }
}
