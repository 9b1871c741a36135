//! A session without a terminal. Nothing is lost, and a slow reader holds the command back.

use berth_carrier::pipe::Source;
use berth_control::GuestLink;
use berth_protocol::Fault;
use berth_protocol::api::{ExecRequest, FromCommand, SignalRequest};
use berth_protocol::frame::{Frame, Kind};
use berth_ssh::{Input, Request};

use super::session::Session;
use super::{Client, WIND_DOWN};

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
        output.ended().await
    };
    let wind_down = async {
        output.ended().await;
        tokio::time::sleep(WIND_DOWN).await;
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
                // After the channel's end, its last input may still be on its way.
                _ = output.write(&frame.payload, frame.kind == Kind::ErrorData).await;
            } else if let Ok(FromCommand::Exit { code, .. }) = frame.parse() {
                return Ok(code);
            }
        }
    };
    tokio::select! {
        code = control.while_allowed(actor, purpose, carry_output) => code,
        _ = carry_input => Ok(-1),
        () = wind_down => Ok(-1),
        never = heed_requests => never,
    }
}
