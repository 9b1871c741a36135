//! Holds each request of the server against the owner's rules, before the guest sees it.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use berth_protocol::Code;
use berth_protocol::api::ToCommand;
use berth_protocol::frame::MAX_PAYLOAD_BYTES;
use berth_protocol::link::{Open, Program, Reply, Request, Tie};
use berth_runtime::ByteStream;
use berth_runtime::remote::{receive, send, splice};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::Result;
use crate::guest::Guest;
use crate::rules::{Rules, RulesFile, forbidden, own_user};

const MAINTENANCE_SECONDS: u64 = 3600;
const PACED_BYTES: usize = 16 << 10;

pub(crate) struct Host {
    guest: Guest,
    /// When the transfers so far will have had their time.
    paid_until: Mutex<Instant>,
}

/// Puts the owner's terms on a request, or refuses it. Gives the rate of a transfer that has one.
fn vet(rules: &Rules, open: &mut Open) -> Result<Option<u64>> {
    let user = || rules.user(open.user.as_ref());
    let (user, rate) = match &mut open.request {
        Request::Exec { .. } if !rules.exec => return Err(forbidden("commands")),
        Request::OpenTerminal { program, .. }
            if !rules.exec && (!program.command.is_empty() || program.script.is_some()) =>
        {
            return Err(forbidden("commands"));
        }
        Request::File { .. } if !rules.files => return Err(forbidden("file transfers")),
        Request::File { request, .. } => {
            (user()?, rules.transfer_rate.filter(|_| request.is_transfer()).map(|rate| rate.bytes))
        }
        Request::Ports { .. } | Request::Dial { .. } | Request::Listen { .. } | Request::Accept { .. }
            if !rules.forwarding =>
        {
            return Err(forbidden("forwarding"));
        }
        Request::Listen { .. } if !rules.reverse_forwarding => return Err(forbidden("forwarding in reverse")),
        Request::Dial { to } if !rules.may_reach(to) => return Err(forbidden(&format!("forwarding to {to}"))),
        Request::Exec { .. }
        | Request::Ports { .. }
        | Request::Dial { .. }
        | Request::Listen { .. }
        | Request::Accept { .. } => (user()?, None),
        Request::OpenTerminal { program, .. } => {
            let user = user()?;
            // A variable such as BASH_ENV or LD_PRELOAD would be a command by another name.
            if !rules.exec {
                program.env.clear();
            }
            program.env.extend(rules.term.iter().map(|term| ("TERM".into(), term.clone())));
            if let Some(arguments) =
                rules.shell_arguments.as_ref().filter(|_| program.command.is_empty() && program.script.is_none())
            {
                program.command = [&user.shell].into_iter().chain(arguments).cloned().collect();
            }
            (user, None)
        }
        Request::Maintenance { id, name } => {
            let command =
                rules.commands.get(name).ok_or_else(|| forbidden(&format!("the command {name:.100?}")))?.clone();
            let program = Program { command, ..Program::default() };
            open.request =
                Request::Exec { id: id.clone(), program, timeout_seconds: Some(MAINTENANCE_SECONDS), tie: Tie::Loose };
            (own_user(), None)
        }
        _ => return Err(Code::Unsupported.because("This host cannot do that.")),
    };
    open.terms = Some(rules.terms(user));
    Ok(rate)
}

/// Whether it concerns only what was allowed when it started.
fn starts_nothing(request: &Request) -> bool {
    matches!(
        request,
        Request::Watch
            | Request::Activity
            | Request::Announce { .. }
            | Request::Commands
            | Request::Command { .. }
            | Request::Spool { .. }
            | Request::Terminal { .. }
    )
}

impl Host {
    pub async fn new(guest: Guest) -> Self {
        guest.renew_if_empty().await;
        Self { guest, paid_until: Mutex::new(Instant::now()) }
    }

    pub async fn serve(&self, file: &RulesFile, mut stream: impl ByteStream) {
        let opened = async {
            let (mut open, mut rate): (Open, _) = (receive(&mut stream, MAX_PAYLOAD_BYTES).await?, None);
            open.terms = None;
            let is_maintenance = matches!(open.request, Request::Maintenance { .. });
            if !starts_nothing(&open.request) {
                let rules = file.read()?;
                // The name service may take long.
                (rate, open) = tokio::task::spawn_blocking(move || vet(&rules, &mut open).map(|rate| (rate, open)))
                    .await
                    .map_err(berth_protocol::Fault::internal)??;
            }
            let mut guest = self.guest.connect().await?;
            send(&mut guest, &open).await?;
            // The owner has allowed a command, and not a conversation with it.
            if is_maintenance {
                send(&mut guest, &ToCommand::Eof).await?;
            }
            Result::Ok((guest, rate))
        };
        match opened.await {
            Err(fault) => _ = send(&mut stream, &Reply::<()>::from(Err(fault))).await,
            Ok((guest, None)) => splice(stream, guest).await,
            Ok((guest, Some(rate))) => {
                let (near, far) = tokio::io::duplex(PACED_BYTES);
                let ((from_server, to_server), (from_guest, to_guest)) =
                    (tokio::io::split(far), tokio::io::split(guest));
                tokio::join!(
                    splice(stream, near),
                    self.pass(from_server, to_guest, rate),
                    self.pass(from_guest, to_server, rate)
                );
            }
        }
    }

    async fn pass(&self, mut from: impl AsyncRead + Unpin, mut to: impl AsyncWrite + Unpin, bytes_per_second: u64) {
        let mut buffer = vec![0; PACED_BYTES];
        while let Ok(count @ 1..) = from.read(&mut buffer).await {
            let due = {
                let mut paid_until = self.paid_until.lock().unwrap_or_else(PoisonError::into_inner);
                // A timer that fires late must not lower the rate.
                let earliest = Instant::now() - Duration::from_millis(10);
                *paid_until =
                    paid_until.max(earliest) + Duration::from_secs_f64(count as f64 / bytes_per_second as f64);
                *paid_until
            };
            tokio::time::sleep_until(due.into()).await;
            if to.write_all(&buffer[..count]).await.is_err() {
                break;
            }
        }
        _ = to.shutdown().await;
    }
}
