//! Getting in: with a key and perhaps a code, or on a credential that was shown before.

use std::io::{self, ErrorKind};
use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use berth_control::{Actor, ByteStream, Control, SshOutcome, SshSeat, SshWish, Visit};
use berth_protocol::api::Secret;
use berth_protocol::{Code, Id};
use berth_ssh::{Attempt, Connection, Login, Method, PublicKey};
use tokio::time::timeout;

use super::line_for;

/// Long enough to find one's authenticator.
const PATIENCE: Duration = Duration::from_secs(120);
/// Of connections that are not in yet. Further ones are closed at once.
const MAX_WAITING: usize = 1024;
const MAX_WAITING_PER_SOURCE: usize = 64;

/// Where the connections that are not in yet come from.
#[derive(Default)]
pub struct Doorway(Mutex<Vec<Weak<String>>>);

impl Doorway {
    /// The place is held until what this gives is dropped.
    pub fn enter(&self, address: IpAddr) -> Option<Arc<String>> {
        let (mut waiting, source) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), Arc::new(Visit::new(address, "").source()));
        waiting.retain(|place| place.strong_count() > 0);
        let from_there = waiting.iter().filter(|place| place.upgrade().as_ref() == Some(&source)).count();
        (waiting.len() < MAX_WAITING && from_there < MAX_WAITING_PER_SOURCE)
            .then(|| waiting.push(Arc::downgrade(&source)))?;
        Some(source)
    }
}

async fn start(control: &Control, stream: impl ByteStream + 'static) -> io::Result<Login> {
    Login::start(stream, control.host_key().await.map_err(io::Error::other)?).await
}

pub async fn with_key(
    control: &Control,
    address: IpAddr,
    stream: impl ByteStream + 'static,
) -> io::Result<(Connection, SshSeat)> {
    let mut stranger = None;
    let enter = async {
        let mut login = start(control, stream).await?;
        let visit = Visit::new(address, &login.client());
        // What was proven, while its code is due. A later user name changes nothing.
        let mut proven: Option<(PublicKey, SshWish)> = None;
        loop {
            let (name, attempt) = login.next().await?;
            let (key, wish, code) = match (attempt, proven.clone()) {
                (Attempt::Offer(key), None) if control.knows_ssh_key(&key).await.map_err(io::Error::other)? => {
                    login.ask_for_proof().await?;
                    continue;
                }
                (Attempt::Proof(key), None) => (key, SshWish::from_user_name(&name), None),
                (Attempt::Prompt, Some((key, wish))) => {
                    (key, wish, Some(Secret(login.ask("Code from your authenticator, or a backup code: ").await?)))
                }
                (attempt, proven) => {
                    stranger = matches!(attempt, Attempt::Offer(_)).then(|| visit.clone());
                    login.go_on(if proven.is_some() { Method::Prompt } else { Method::Key }, false).await?;
                    continue;
                }
            };
            stranger = None;
            match control.enter_with_key(&visit, &key, &wish, code.as_ref()).await {
                Ok(SshOutcome::Admitted(seat)) => return Ok((login.admit().await?, *seat)),
                Ok(SshOutcome::NeedsCode) => {
                    proven = Some((key, wish));
                    login.go_on(Method::Prompt, true).await?;
                }
                Err(fault) => {
                    let is_wrong_code = fault.code == Code::InvalidCredentials;
                    proven = proven.filter(|_| is_wrong_code);
                    login.tell(&line_for(fault)).await?;
                    login.go_on(if is_wrong_code { Method::Prompt } else { Method::Key }, false).await?;
                }
            }
        }
    };
    let entered = timeout(PATIENCE, enter).await;
    if let Some(visit) = stranger {
        control.refuse_ssh(&visit).await;
    }
    entered?
}

pub async fn signed_in(
    control: &Control,
    actor: &Actor,
    machine_id: &Id,
    stream: impl ByteStream + 'static,
) -> io::Result<(Connection, SshSeat)> {
    let enter = async {
        let mut login = start(control, stream).await?;
        let (name, _) = login.next().await?;
        match control.enter_by_ssh(actor, &SshWish::on(machine_id, &name)).await {
            Ok(seat) => Ok((login.admit().await?, seat)),
            Err(fault) => {
                control.note_refusal(actor, "ssh", &fault).await;
                login.tell(&line_for(fault)).await.and(Err(ErrorKind::PermissionDenied.into()))
            }
        }
    };
    timeout(PATIENCE, enter).await?
}
