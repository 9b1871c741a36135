//! A command's streams over a WebSocket.

use axum::extract::State;
use axum::extract::ws::Message;
use axum::response::Response;
use berth_control::{Actor, Control, GuestReader, GuestWriter};
use berth_protocol::Fault;
use berth_protocol::api::{ExecRequest, FromCommand, STDERR_CHANNEL, STDOUT_CHANNEL};
use berth_protocol::frame::{Frame, Kind};

use super::{Conversation, Incoming, Outgoing, Upgrade, heartbeat};
use crate::App;
use crate::extract::{Caller, Path, parse_json};
use crate::problem::Reply;

/// Run a command and stream its input and output
///
/// A WebSocket. The first message is an `ExecRequest`. Then binary messages carry standard input one way, and the other
/// way output, after a first byte of 1 (stdout) or 2 (stderr). Text messages are `ToCommand` and `FromCommand`.
#[utoipa::path(get, path = "/machines/{id}/exec/stream", responses((status = SWITCHING_PROTOCOLS)))]
pub async fn stream_exec(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(id): Path<String>,
    upgrade: Upgrade,
) -> Reply<Response> {
    let (id, purpose) = app.control.may_exec(&actor, &id).await?;
    let exec = Exec { control: app.control.clone(), actor: actor.clone(), machine: id.to_string() };
    Ok(upgrade.accept(app.control, actor, purpose, exec))
}

struct Exec {
    control: Control,
    actor: Actor,
    machine: String,
}

impl Conversation for Exec {
    async fn run(self, outgoing: &mut Outgoing, incoming: &mut Incoming) -> Result<(), Fault> {
        let mut request: ExecRequest = match incoming.next_soon().await? {
            Some(Message::Text(text)) => parse_json(text.as_bytes())?,
            _ => return Err(Fault::invalid("The first message must be the request, as JSON text.")),
        };
        let stdin = request.stdin.take();
        let (command, mut link) = self.control.start_exec(&self.actor, &self.machine, request).await?;
        outgoing.send_json(&FromCommand::Started { id: command.id }).await?;
        tokio::select! {
            left = carry_input(stdin, incoming, &mut link.writer) => left,
            exited = carry_output(&mut link.reader, outgoing) => exited,
        }
    }
}

async fn carry_input(first: Option<String>, incoming: &mut Incoming, guest: &mut GuestWriter) -> Result<(), Fault> {
    // A command that has ended may still have output on its way, so a failed send ends nothing.
    if let Some(first) = first {
        _ = guest.send(Frame::data(first)).await;
    }
    // A client that is slow to take output cannot answer pings, so silence is no fault here.
    while let Some(message) = incoming.next().await? {
        match message {
            Message::Binary(bytes) => _ = guest.send(Frame::data(bytes)).await,
            Message::Text(text) => _ = guest.send(Frame { kind: Kind::Message, payload: text.into() }).await,
            _ => {}
        }
    }
    Ok(())
}

async fn carry_output(guest: &mut GuestReader, outgoing: &mut Outgoing) -> Result<(), Fault> {
    let mut heartbeat = heartbeat();
    loop {
        let frame = tokio::select! {
            frame = guest.next() => frame?,
            _ = heartbeat.tick() => {
                outgoing.send(Message::Ping(Default::default())).await?;
                continue;
            }
        };
        let channel = match frame.kind {
            Kind::Data => STDOUT_CHANNEL,
            Kind::ErrorData => STDERR_CHANNEL,
            Kind::Message => match frame.parse().map_err(Fault::internal)? {
                FromCommand::Started { .. } | FromCommand::Unknown => continue,
                last => return outgoing.send_json(&last).await,
            },
        };
        outgoing.send(Message::binary([&[channel], &frame.payload[..]].concat())).await?;
    }
}
