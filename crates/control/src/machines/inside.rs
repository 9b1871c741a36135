//! What all work inside a machine has in common: its lines in the log, and keeping the machine awake.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use berth_protocol::Id;
use berth_protocol::api::MachineState;
use berth_runtime::link;
use futures_util::stream::{self, BoxStream, StreamExt};
use serde::de::DeserializeOwned;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::presence::Presence;
use super::{Change, MachineRecord};
use crate::access::{Allowed, Object, Permission, Purpose};
use crate::{Actor, Control, GuestLink, Result};

/// Messages from a guest, for as long as someone listens.
pub struct Feed<T> {
    pub messages: BoxStream<'static, Result<T>>,
    pub purpose: Purpose,
}

impl<T: DeserializeOwned + Send + 'static> Feed<T> {
    pub(crate) fn new(first: Option<T>, link: GuestLink, purpose: Purpose) -> Self {
        let rest = stream::unfold(link, async |mut link| {
            Some((link.reader.next().await.and_then(|frame| link::parse(&frame)), link))
        });
        Self { messages: stream::iter(first.map(Ok)).chain(rest).boxed(), purpose }
    }
}

/// Tells of use on an open connection, without waiting for the database.
#[derive(Clone)]
pub(crate) struct Stirrer {
    pub control: Control,
    pub actor: Actor,
    pub machine_id: Id,
    pub presence: Arc<Presence>,
    is_waking: Arc<AtomicBool>,
}

impl Stirrer {
    /// Wakes the machine if it sleeps, and keeps the login from being idle.
    pub fn stir(&self) {
        let own = self.actor.attending().and_then(|attending| attending.own.as_ref()).unwrap_or(&self.actor);
        if let (Ok(member), Ok(visit)) = (own.holder(), own.visit()) {
            self.control.uses.note(&member.credential.id, visit, 0);
        }
        if self.presence.touch() && !self.is_waking.swap(true, Ordering::Relaxed) {
            let Self { control, actor, machine_id, is_waking, .. } = self.clone();
            tokio::spawn(async move {
                _ = control.ask_for(&actor, &machine_id, Change::Resume, None).await;
                is_waking.store(false, Ordering::Relaxed);
            });
        }
    }
}

impl Control {
    pub(crate) fn stirrer(&self, actor: &Actor, machine_id: &Id) -> Stirrer {
        let (control, actor, presence) = (self.clone(), actor.clone(), self.presence(machine_id));
        Stirrer { control, actor, machine_id: machine_id.clone(), presence, is_waking: Arc::default() }
    }

    /// A machine that runs, ready to be worked in as this Unix user. A mere look puts off no sleep.
    pub(crate) async fn enter(
        &self,
        actor: &Actor,
        reference: &str,
        permission: Permission,
        user: Option<String>,
        only_looks: bool,
    ) -> Result<Allowed<MachineRecord>> {
        let found = self.store.read(actor).find_machine(reference, permission).await?;
        let is_awake = found.machine.state == MachineState::Running && found.is_settled();
        let mut record = if only_looks && is_awake { found } else { self.wake(actor, found).await? };
        record.work_as(user).map(|()| record)
    }

    /// Logs something done inside a machine.
    pub(crate) async fn record_use(
        &self,
        actor: &Actor,
        kind: &'static str,
        record: &MachineRecord,
        data: Value,
    ) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        db.emit(kind, record.ownership(), &record.machine.id, &data);
        db.commit().await
    }

    /// For what programs do again and again: the same by the same caller is logged once a minute.
    pub(crate) async fn record_repeated_use(
        &self,
        actor: &Actor,
        kind: &'static str,
        record: &MachineRecord,
        data: Value,
    ) -> Result<()> {
        if self.is_news(actor, kind, &record.machine.id, &data)? {
            self.record_use(actor, kind, record, data).await
        } else {
            Ok(())
        }
    }

    /// False if the same caller has done the same in the last minute.
    pub(crate) fn is_news(&self, actor: &Actor, kind: &str, object_id: &Id, data: &Value) -> Result<bool> {
        let caller = actor.credential().map(|credential| &credential.id);
        let same = format!("{kind} {object_id} {caller:?} {} {data}", actor.visit()?.source());
        Ok(self.buckets.take(&hex::encode(Sha256::digest(same)), 1).is_ok())
    }
}
