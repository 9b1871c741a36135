//! Who comes in by SSH, and to which machine. Each channel is then a request like any other.

mod keys;

use std::sync::Arc;

use berth_protocol::api::{DEFAULT_SSH_USER, Secret, SshServer, TerminalState};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use berth_ssh::{HostKey, PublicKey};
use serde_json::json;
use url::Url;

use crate::access::{Object, Permission, Purpose, signed_out};
use crate::credentials::Credential;
use crate::store::sql;
use crate::vault::Sealed;
use crate::{Actor, Control, Result, Visit, new_id, random_bytes};

/// Where a client wants to go.
#[derive(Clone)]
pub struct SshWish {
    machine: Option<String>,
    user: Option<String>,
    terminal: Option<String>,
}

impl SshWish {
    /// Reads a user name: `[USER+]MACHINE[/TERMINAL]`, or a terminal's id.
    pub fn from_user_name(name: &str) -> Self {
        if Id::parse(IdKind::Terminal, name).is_some() {
            return Self { machine: None, user: None, terminal: Some(name.into()) };
        }
        let (name, terminal) =
            name.split_once('/').map_or((name, None), |(name, terminal)| (name, Some(terminal.into())));
        let (user, machine) =
            name.rsplit_once('+').map_or((None, name), |(user, machine)| (Some(user.into()), machine));
        Self { machine: Some(machine.into()), user, terminal }
    }

    /// Where the route has named the machine, the user name is a Unix user or a terminal's id.
    pub fn on(machine: &Id, name: &str) -> Self {
        let (is_terminal, name) = (Id::parse(IdKind::Terminal, name).is_some(), Some(name.to_owned()));
        let user = name.clone().filter(|name| !is_terminal && name != DEFAULT_SSH_USER);
        Self { machine: Some(machine.to_string()), user, terminal: name.filter(|_| is_terminal) }
    }
}

/// An admitted client.
pub struct SshSeat {
    pub actor: Actor,
    pub purpose: Purpose,
    pub machine_id: Id,
    pub user: Option<String>,
    /// The terminal that its shell attaches to.
    pub terminal_id: Option<Id>,
}

pub enum SshOutcome {
    Admitted(Box<SshSeat>),
    /// Ask for a code, and pass it to [`Control::enter_with_key`].
    NeedsCode,
}

impl Control {
    /// The same on every server. One that is sealed under a lost secret key is kept, in case that is found again.
    pub async fn host_key(&self) -> Result<Arc<HostKey>> {
        let load = async || {
            let mut db = self.store.write_access(&Actor::BERTH).await?;
            let stored: Vec<Sealed> = db.all(sql!("SELECT * FROM host_keys ORDER BY created_at")).await?;
            let found = stored.iter().find_map(|Sealed { id, sealed }| self.vault.open(id, sealed, "").ok());
            let (id, seed) =
                (new_id(IdKind::Secret), found.clone().unwrap_or_else(|| hex::encode(random_bytes::<32>())));
            if found.is_none() {
                db.run(sql!(
                    "INSERT INTO host_keys VALUES ($1, $2, $3)",
                    id,
                    self.vault.seal(&id, &seed)?,
                    Time::now()
                ))
                .await?;
                db.commit().await?;
            }
            HostKey::from_seed(&hex::decode(seed).map_err(Fault::internal)?).map(Arc::new).map_err(Fault::internal)
        };
        self.host_key.get_or_try_init(load).await.cloned()
    }

    pub async fn ssh_server(&self, actor: &Actor) -> Result<SshServer> {
        actor.member()?;
        let (key, url) = (self.host_key().await?.public(), Url::parse(&self.public_url).map_err(Fault::internal)?);
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).into();
        Ok(SshServer { port: self.ssh_port, host, host_key: key.to_string(), fingerprint: key.fingerprint() })
    }

    pub async fn knows_ssh_key(&self, key: &PublicKey) -> Result<bool> {
        Ok(self.store.read(&Actor::BERTH).credentials_of_key(key).await?.iter().any(Credential::is_live))
    }

    /// For a connection that offered no key that is known.
    pub async fn refuse_ssh(&self, visit: &Visit) {
        self.refuse_visitor(visit, "ssh.connect", None, Code::Unauthorized.because("No key was accepted.")).await;
    }

    /// For a client that has proven that it holds the key.
    pub async fn enter_with_key(
        &self,
        visit: &Visit,
        key: &PublicKey,
        wish: &SshWish,
        code: Option<&Secret>,
    ) -> Result<SshOutcome> {
        // A key is one user's, and a code works only once.
        let (mut refusal, mut visit) = ((None, signed_out()), visit.clone());
        for credential in self.store.read(&Actor::BERTH).credentials_of_key(key).await? {
            let mut actor = match self.act_as(&credential.id, &visit).await {
                Ok(actor) => actor,
                Err(fault) => {
                    refusal =
                        (None, self.refuse_visitor(&visit, "ssh.connect", Some(credential.target()), fault).await);
                    continue;
                }
            };
            let mut entered = self.enter_by_ssh(&actor, wish).await;
            if entered.as_ref().is_err_and(|fault| fault.code == Code::SecondFactorRequired)
                && actor.holder()?.rights.has_factor
            {
                let Some(code) = code else { return Ok(SshOutcome::NeedsCode) };
                entered = match self.check_code(&actor, code).await {
                    Ok(()) => {
                        visit.has_shown_factor = true;
                        actor = self.act_as(&credential.id, &visit).await?;
                        self.enter_by_ssh(&actor, wish).await
                    }
                    Err(fault) => Err(fault),
                };
            }
            match entered {
                Ok(seat) => {
                    self.uses.note(&credential.id, &visit, 1);
                    return Ok(SshOutcome::Admitted(seat.into()));
                }
                // The machine may be in another of their organizations.
                Err(fault) if fault.code == Code::NotFound && refusal.0.is_some() => {}
                Err(fault) => refusal = (Some(actor), fault),
            }
        }
        if let (Some(actor), fault) = &refusal {
            self.note_refusal(actor, "ssh", fault).await;
        }
        Err(refusal.1)
    }

    /// For SSH inside a WebSocket. Gives the actor as they stay for that connection, and the machine's id.
    pub async fn may_ssh(&self, actor: &Actor, machine: &str) -> Result<(Actor, Id, Purpose)> {
        let record = self.store.read(actor).find_machine(machine, Permission::SshConnect).await?;
        let mut lasting = actor.clone();
        lasting.visit = Some(Visit { has_shown_factor: actor.member()?.is_freshly_verified, ..actor.visit()?.clone() });
        Ok((lasting, record.id().clone(), Purpose::on(&record, Permission::SshConnect)))
    }

    /// It wakes nothing; the first channel does.
    pub async fn enter_by_ssh(&self, actor: &Actor, wish: &SshWish) -> Result<SshSeat> {
        let mut db = self.store.read(actor);
        let machine = match (&wish.machine, &wish.terminal) {
            (None, Some(id)) => self.get_terminal(actor, id).await?.machine_id.to_string(),
            (machine, _) => machine.clone().unwrap_or_default(),
        };
        let mut record = db.find_machine(&machine, Permission::SshConnect).await?;
        // A client always sends some name, and a sandbox has only one user.
        let user = wish.user.clone().filter(|_| record.is_host());
        record.work_as(user.clone())?;
        let mut terminal_id = None;
        if let Some(wanted) = &wish.terminal {
            let terminals = self.list_terminals(actor, record.id().as_str()).await?.items.into_iter();
            let found = terminals.filter(|terminal| terminal.id.as_str() == wanted || terminal.name == *wanted);
            let newest = found.max_by_key(|terminal| terminal.state == TerminalState::Running);
            terminal_id = Some(newest.ok_or_else(|| Fault::not_found("terminal"))?.id);
        }
        self.record_use(
            actor,
            "ssh.connected",
            &record,
            json!({ "user": record.unix.chosen, "terminal_id": terminal_id }),
        )
        .await?;
        let (machine_id, purpose) = (record.id().clone(), Purpose::on(&record, Permission::SshConnect));
        Ok(SshSeat { actor: actor.clone(), purpose, machine_id, user, terminal_id })
    }
}
