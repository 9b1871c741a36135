//! A session with a terminal. It is one of Berth's own, so it also shows in the browser and can outlast the link.

use std::future::pending;

use berth_carrier::pipe::Source;
use berth_control::{GuestLink, broken};
use berth_protocol::api::{CreateTerminal, Size, Terminal};
use berth_protocol::attach::{ACK_EVERY_BYTES, AttachQuery, FromViewer, ToViewer, recording_notice};
use berth_protocol::frame::{Frame, Kind};
use berth_protocol::{Fault, Id};
use berth_ssh::{End, Input, Request};
use tokio::sync::{Mutex, watch};

use super::Client;
use super::session::{Session, size_of};

const HISTORY_LINES: u64 = 1000;
const SIGHUP: i32 = 1;

/// The viewer who has opened a terminal, and gets every byte from the first.
pub struct Pacer {
    client: String,
    /// A short program's recording ends before the guest can say so.
    is_recorded: bool,
}

/// A shell whose link is lost stays, to be attached to again. All else ends with its session, as under sshd.
pub async fn open(session: &Session<'_>, input: Input, size: Option<Size>) -> Result<i32, Fault> {
    let (Session { actor, output, script, .. }, Client { control, seat, .. }) = (session, session.client);
    let request = CreateTerminal {
        name: Some("ssh".into()),
        cols: size.map(|size| size.cols),
        rows: size.map(|size| size.rows),
        env: Some(session.env.clone()),
        ends_with_viewer: Some(script.is_some()),
        user: seat.user.clone(),
        ..CreateTerminal::default()
    };
    let pacer = format!("ssh-{:032x}", fastrand::u128(..));
    let Terminal { id, recording_id, .. } =
        control.open_terminal(actor, session.client.machine(), request, script.clone(), Some(pacer.clone())).await?;
    let outcome =
        attach(session, input, &id, size, Some(Pacer { client: pacer, is_recorded: recording_id.is_some() })).await;
    if outcome.is_ok() || output.end() == Some(End::Closed) {
        _ = control.delete_terminal(actor, id.as_str()).await;
    }
    outcome
}

/// Gives the exit code. Any viewer but a pacer starts with the screen as it is.
pub async fn attach(
    session: &Session<'_>,
    mut input: Input,
    id: &Id,
    size: Option<Size>,
    pacer: Option<Pacer>,
) -> Result<i32, Fault> {
    let (Session { actor, output, .. }, control, is_pacer) = (session, &session.client.control, pacer.is_some());
    let (cols, rows) = size.map(|size| (size.cols, size.rows)).unzip();
    let mut is_recorded = pacer.as_ref().is_some_and(|pacer| pacer.is_recorded);
    let query = AttachQuery {
        offset: is_pacer.then_some(0),
        client: pacer.map(|pacer| pacer.client),
        history: Some(HISTORY_LINES),
        cols,
        rows,
        ..<_>::default()
    };
    let (GuestLink { mut reader, writer }, seat) = control.attach(actor, id.as_str(), query).await?;
    let (writer, shown) = (Mutex::new(writer), watch::Sender::new(0));
    // A guest that has stopped reading may still have output on its way.
    let send = |frame| async { _ = writer.lock().await.send(frame).await };
    let carry_input = async {
        while let Ok(Some(bytes)) = input.next_piece().await {
            seat.on_heartbeat();
            if seat.on_typing() {
                send(Frame::data(bytes)).await;
            }
        }
        pending().await
    };
    let heed_requests = async {
        loop {
            match session.next_request().await {
                Request::Resize { cols, rows } if let Some(size) = size_of(cols, rows) => {
                    send(Frame::message(&FromViewer::Resize(size))).await
                }
                Request::Signal(number) => _ = control.signal_terminal(actor, id.as_str(), number).await,
                Request::OutputClosed if is_pacer => _ = control.signal_terminal(actor, id.as_str(), SIGHUP).await,
                _ => {}
            }
        }
    };
    let acknowledge = async {
        let (mut counts, mut told) = (shown.subscribe(), 0);
        while !is_pacer
            && let Ok(bytes) = counts.wait_for(|bytes| *bytes >= told + ACK_EVERY_BYTES).await.map(|bytes| *bytes)
        {
            told = bytes;
            send(Frame::message(&FromViewer::Ack { bytes })).await;
        }
        pending().await
    };
    // A write can fail before the client's goodbye is read, and only that tells a closed session from a lost one.
    let show = async |bytes: &[u8], is_notice| {
        if output.write(bytes, is_notice).await.is_err() {
            output.ended().await;
        }
    };
    let tell = async |is_on| show(format!("\r\n{}\r\n", recording_notice(is_on)).as_bytes(), true).await;
    let carry_output = async {
        if is_recorded {
            tell(true).await;
        }
        loop {
            let frame = reader.next().await?;
            match frame.parse() {
                _ if frame.kind == Kind::Data => {
                    show(&frame.payload, false).await;
                    shown.send_modify(|bytes| *bytes += frame.payload.len() as u64);
                }
                Ok(ToViewer::Clipboard { base64 }) => show(format!("\x1b]52;c;{base64}\x07").as_bytes(), false).await,
                Ok(ToViewer::Recording { is_on }) if is_on != std::mem::replace(&mut is_recorded, is_on) => {
                    tell(is_on).await
                }
                Ok(ToViewer::Exit { code }) => return Ok(code),
                _ => {}
            }
        }
    };
    tokio::select! {
        code = control.while_allowed(actor, seat.purpose(), carry_output) => code,
        _ = output.ended() => Err(broken(std::io::ErrorKind::ConnectionAborted.into())),
        never = carry_input => never,
        never = heed_requests => never,
        never = acknowledge => never,
    }
}
