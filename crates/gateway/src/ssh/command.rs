//! A session without a terminal. Nothing is lost, and a slow reader holds the command back.

use std::future::pending;

use berth_carrier::pipe::Source;
use berth_control::{GuestLink, broken};
use berth_protocol::Fault;
use berth_protocol::api::{ExecRequest, FromCommand, SignalRequest};
use berth_protocol::frame::{Frame, Kind};
use berth_ssh::{Input, Request};

use super::Client;
use super::session::Session;

const SIGPIPE: i32 = 13;

/// Gives the exit code.
pub async fn run(session: &Session<'_>, mut input: Input) -> Result<i32, Fault> {
    let (Session { actor, output, .. }, Client { control, seat, .. }, machine) =
        (session, session.client, session.client.machine());
    let request = ExecRequest { env: Some(session.env.clone()), user: seat.user.clone(), ..ExecRequest::default() };
    let (command, GuestLink { mut reader, mut writer }, purpose) =
        control.start_shell(actor, machine, request, session.script.clone()).await?;
    let carry_input = async {
        // A command need not read its input, and may still have output on its way.
        while let Ok(piece) = input.next_piece().await {
            let is_last = piece.is_none();
            if writer.send(Frame::from_piece(piece)).await.is_err() || is_last {
                break;
            }
        }
        pending().await
    };
    // A signal takes a stream of its own, so that it does not wait behind input.
    let heed_requests = async {
        loop {
            let number = match session.next_request().await {
                Request::Signal(number) => number,
                Request::OutputClosed => SIGPIPE,
                _ => continue,
            };
            _ = control.signal_command(actor, machine, command.id.as_str(), SignalRequest { number }).await;
        }
    };
    let carry_output = async {
        loop {
            let frame = reader.next().await?;
            if frame.kind != Kind::Message {
                output.write(&frame.payload, frame.kind == Kind::ErrorData).await.map_err(broken)?;
            } else if let Ok(FromCommand::Exit { code, .. }) = frame.parse() {
                return Ok(code);
            }
        }
    };
    tokio::select! {
        code = control.while_allowed(actor, purpose, carry_output) => code,
        _ = output.ended() => Ok(-1),
        never = carry_input => never,
        never = heed_requests => never,
    }
}
