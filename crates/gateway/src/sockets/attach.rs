//! Joins a viewer's WebSocket to a terminal's stream, and to the others there. Nothing here waits for the database.

use std::pin::pin;
use std::time::Duration;

use axum::extract::State;
use axum::extract::ws::Message;
use axum::response::Response;
use berth_control::{Actor, GuestLink, GuestReader, GuestWriter, Seat};
use berth_protocol::api::ShareCodeQuery;
use berth_protocol::attach::{ACK_EVERY_BYTES, AttachQuery, FromViewer, ToViewer};
use berth_protocol::frame::{Frame, Kind};
use berth_protocol::link::Steer;
use berth_protocol::{Code, Fault};
use futures_util::{FutureExt, StreamExt};
use tokio::sync::mpsc;

use super::{Conversation, Incoming, Outgoing, Upgrade, heartbeat};
use crate::App;
use crate::extract::{CallerOrAttendee, Path, Query};
use crate::problem::Reply;

/// The server's own answers that wait to be sent. Further ones are dropped.
const MAX_ANSWERS: usize = 16;
/// A viewer whose rights have changed is cut off if its own input keeps the guest from being told for this long.
const PERMIT_PATIENCE: Duration = Duration::from_secs(1);

/// Attach to a terminal
///
/// A WebSocket. Binary messages are terminal bytes; text messages are `FromViewer` and `ToViewer`.
#[utoipa::path(get, path = "/terminals/{id}/attach", params(AttachQuery, ShareCodeQuery), responses((status = SWITCHING_PROTOCOLS)))]
pub async fn attach(
    State(app): State<App>,
    Path(id): Path<String>,
    Query(query): Query<AttachQuery>,
    CallerOrAttendee(actor): CallerOrAttendee,
    upgrade: Upgrade,
) -> Reply<Response> {
    join(app, actor, &id, query, upgrade).await
}

pub async fn join(app: App, actor: Actor, id: &str, query: AttachQuery, upgrade: Upgrade) -> Reply<Response> {
    let (pings_acknowledge, wants_presence) = (query.acks != Some(true), query.presence == Some(true));
    let (link, seat) = app.control.attach(&actor, id, query).await?;
    Ok(upgrade.accept(app.control, actor, seat.purpose(), (Viewer { seat, pings_acknowledge, wants_presence }, link)))
}

struct Viewer {
    seat: Seat,
    /// The client is a plain one: each ping carries the count of bytes sent, and its pong acknowledges them.
    pings_acknowledge: bool,
    wants_presence: bool,
}

impl Conversation for (Viewer, GuestLink) {
    async fn run(self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        let ((viewer, mut link), (answer, answers)) = (self, mpsc::channel(MAX_ANSWERS));
        tokio::select! {
            biased;
            left = viewer.carry_input(incoming, &mut link.writer, answer) => left,
            exited = viewer.carry_output(&mut link.reader, outgoing, answers) => exited,
        }
    }
}

impl Viewer {
    async fn carry_input(
        &self,
        incoming: &mut Incoming,
        guest: &mut GuestWriter,
        answer: mpsc::Sender<ToViewer>,
    ) -> Result<(), Fault> {
        let place = &self.seat.place;
        // Rights may have changed while the socket was opened.
        let (mut changes, mut is_permit_due) = (pin!(place.changes()), place.is_attendee());
        loop {
            let frame = if std::mem::take(&mut is_permit_due) {
                Frame::message(&place.permit())
            } else {
                let message = tokio::select! {
                    biased;
                    Some(()) = changes.next(), if place.is_attendee() => {
                        is_permit_due = true;
                        continue;
                    }
                    message = incoming.next_soon() => message?,
                };
                let Some(message) = message else { break };
                self.seat.on_heartbeat();
                match self.vet(message, &answer) {
                    Ok(Some(frame)) => frame,
                    Ok(None) => continue,
                    Err(fault) => {
                        _ = answer.try_send(ToViewer::Error { code: fault.code, detail: fault.message });
                        continue;
                    }
                }
            };
            let overdue = changes.next().then(|_| {
                is_permit_due = true;
                tokio::time::sleep(PERMIT_PATIENCE)
            });
            tokio::select! {
                biased;
                // A guest that has stopped reading may still have output on its way.
                _ = guest.send(frame) => {}
                () = overdue => return Err(Code::Unavailable.because("Your rights changed while your input was waiting.")),
            }
        }
        _ = guest.send(Frame::message(&FromViewer::Leave)).await;
        Ok(())
    }

    /// What of a client's message goes on to the guest. Only what the server has read and written anew does.
    fn vet(&self, message: Message, answer: &mpsc::Sender<ToViewer>) -> Result<Option<Frame>, Fault> {
        let message = match message {
            Message::Binary(bytes) if self.seat.on_typing() => return Ok(Some(Frame::data(bytes))),
            Message::Binary(bytes) => return Ok(Some(Frame::message(&Steer::Refused { bytes: bytes.len() }))),
            Message::Text(text) => serde_json::from_str(&text)
                .map_err(|error| Fault::invalid(format!("The message cannot be read: {error:.200}.")))?,
            Message::Pong(count) if self.pings_acknowledge && !self.seat.is_guest_frozen() => {
                match count[..].try_into() {
                    Ok(count) => FromViewer::Ack { bytes: u64::from_be_bytes(count) },
                    Err(_) => return Ok(None),
                }
            }
            _ => return Ok(None),
        };
        // Silence would make the client reconnect, and that would wake the machine.
        if let (FromViewer::Ping { id }, true) = (&message, self.seat.is_guest_frozen()) {
            _ = answer.try_send(ToViewer::Pong { id: *id });
            return Ok(None);
        }
        Ok(self.seat.place.hear(message)?.map(|message| Frame::message(&message)))
    }

    async fn carry_output(
        &self,
        guest: &mut GuestReader,
        outgoing: &mut Outgoing,
        mut answers: mpsc::Receiver<ToViewer>,
    ) -> Result<(), Fault> {
        let (mut heartbeat, mut sent, mut pinged) = (heartbeat(), 0_u64, 0);
        // The guest's `attached` comes before all else.
        let attached: ToViewer = guest.next().await?.parse().map_err(Fault::internal)?;
        let mut tidings = self.seat.place.tidings(self.wants_presence);
        for message in Some(attached).filter(ToViewer::is_about_terminal).into_iter().chain(tidings.standing()) {
            outgoing.send_json(&message).await?;
        }
        loop {
            let is_ping_due = tokio::select! {
                frame = guest.next() => {
                    let frame = frame?;
                    if frame.kind == Kind::Data {
                        sent += frame.payload.len() as u64;
                        outgoing.send(Message::Binary(frame.payload)).await?;
                    } else if let Some(message) = Some(frame.parse().map_err(Fault::internal)?).filter(ToViewer::is_about_terminal) {
                        outgoing.send_json(&message).await?;
                        if matches!(message, ToViewer::Exit { .. }) {
                            return Ok(());
                        }
                    }
                    self.pings_acknowledge && sent - pinged >= ACK_EVERY_BYTES
                }
                message = tidings.next() => outgoing.send_json(&message).await.map(|()| false)?,
                Some(message) = answers.recv() => outgoing.send_json(&message).await.map(|()| false)?,
                _ = heartbeat.tick() => true,
            };
            if is_ping_due {
                pinged = sent;
                outgoing.send(Message::Ping(sent.to_be_bytes().to_vec().into())).await?;
            }
        }
    }
}
