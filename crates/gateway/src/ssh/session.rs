//! A session channel: gathers its settings, and then runs a terminal, a command or SFTP.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use berth_carrier::pipe::Drain;
use berth_control::Actor;
use berth_protocol::api::{MAX_COLS, MAX_ROWS, Size};
use berth_protocol::link::Endpoint;
use berth_protocol::{Fault, RawText};
use berth_ssh::{Channel, Input, Offer, Output, Request};
use bytes::Bytes;

use super::{Client, command, terminal};

const MAX_VARIABLES: usize = 128;
/// Of all together.
const MAX_VARIABLE_BYTES: usize = 128 << 10;
/// As ssh gives for a failure of its own.
const EXIT_NOT_RUN: u32 = 255;

pub struct Session<'a> {
    pub(super) client: &'a Client,
    pub actor: &'a Actor,
    pub output: &'a Output,
    pub env: BTreeMap<String, String>,
    /// Without one, the user's shell is interactive, or reads its input.
    pub script: Option<RawText>,
}

/// A client may leave at the end of the output, so that end must not come before the exit code.
struct UntilExit<'a>(&'a Output);

impl Drain for UntilExit<'_> {
    async fn put(&mut self, piece: Option<Bytes>) -> io::Result<()> {
        self.0.write(&piece.unwrap_or_default(), false).await
    }
}

/// A client without a window says zero.
pub fn size_of(cols: u32, rows: u32) -> Option<Size> {
    let within = |count: u32, most: u16| u16::try_from(count).unwrap_or(most).min(most);
    (cols > 0 && rows > 0).then(|| Size { cols: within(cols, MAX_COLS), rows: within(rows, MAX_ROWS) })
}

impl Session<'_> {
    /// The next request that a running program can heed. It is granted; all before it are refused.
    pub async fn next_request(&self) -> Request {
        loop {
            let (request, wants_reply) = self.output.next_request().await;
            let is_heeded = matches!(request, Request::Resize { .. } | Request::Signal(_) | Request::OutputClosed);
            if wants_reply {
                _ = self.output.reply(is_heeded).await;
            }
            if is_heeded {
                return request;
            }
        }
    }

    async fn sftp(&self, input: Input) -> Result<i32, Fault> {
        let Client { control, seat, .. } = self.client;
        let serve =
            control.serve_sftp(self.actor, self.client.machine(), seat.user.clone(), (input, UntilExit(self.output)));
        tokio::select! {
            served = serve => served.map(|()| 0),
            never = async { loop { self.next_request().await; } } => never,
        }
    }
}

pub(super) async fn serve(client: Arc<Client>, offer: Offer) -> io::Result<()> {
    let actor = match client.actor().await {
        Ok(actor) => actor,
        Err(fault) => return offer.refuse(true, &super::line_for(fault)).await,
    };
    let Channel { input, output } = offer.accept().await?;
    let mut session = Session { client: &client, actor: &actor, output: &output, env: BTreeMap::new(), script: None };
    let (mut pty, mut agent) = (None, None);
    let start = loop {
        let (request, wants_reply) = tokio::select! {
            request = output.next_request() => request,
            _ = output.ended() => return Ok(()),
        };
        let is_granted = match &request {
            Request::Pty { term, cols, rows } => {
                session.env.extend(Some(("TERM".into(), term.clone())).filter(|_| !term.is_empty()));
                pty.replace(size_of(*cols, *rows)).is_none()
            }
            Request::Resize { cols, rows } => pty.as_mut().map(|size| *size = size_of(*cols, *rows)).is_some(),
            Request::Variable { name, value } => {
                let all = session.env.iter().chain([(name, value)]);
                let bytes: usize = all.map(|(name, value)| name.len() + value.len()).sum();
                let fits = session.env.len() < MAX_VARIABLES && bytes <= MAX_VARIABLE_BYTES;
                fits.then(|| session.env.insert(name.clone(), value.clone())).is_some()
            }
            Request::Agent if agent.is_none() => {
                let path = format!("/tmp/berth-agent-{:016x}", fastrand::u64(..));
                match client.listen(&actor, Endpoint::Socket { path: path.clone() }, None).await {
                    Ok(listener) => agent = Some((listener, session.env.insert("SSH_AUTH_SOCK".into(), path))),
                    Err(fault) => {
                        let line = client.explain(&actor, fault).await;
                        output.write(format!("{line} Your agent is not forwarded.\r\n").as_bytes(), true).await?;
                    }
                }
                agent.is_some()
            }
            Request::Shell | Request::Exec(_) => true,
            Request::Subsystem(name) => name == "sftp",
            _ => false,
        };
        if wants_reply {
            output.reply(is_granted).await?;
        }
        if is_granted && matches!(request, Request::Shell | Request::Exec(_) | Request::Subsystem(_)) {
            break request;
        }
    };
    if let Request::Exec(script) = &start {
        session.script = Some(RawText::from_bytes(script));
    }
    let outcome = match (start, pty, &client.seat.terminal_id) {
        (Request::Subsystem(_), ..) => session.sftp(input).await,
        (Request::Shell, size, Some(id)) => terminal::attach(&session, input, id, size.flatten(), None).await,
        (_, Some(size), _) => terminal::open(&session, input, size).await,
        (_, None, _) => command::run(&session, input).await,
    };
    match outcome {
        Ok(code) => output.exit(code.try_into().unwrap_or(EXIT_NOT_RUN)).await,
        Err(fault) => {
            output.write(format!("{}\r\n", client.explain(&actor, fault).await).as_bytes(), true).await?;
            output.exit(EXIT_NOT_RUN).await
        }
    }
}
