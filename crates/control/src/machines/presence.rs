//! What a server knows of a machine only in memory: who is attached, when it was last touched, and what it uses.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use berth_protocol::api::{Level, Usage, ViewerInfo};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;

use super::{MachineRecord, Stirrer};
use crate::access::{Member, Object, Ownership, Permission, Purpose};
use crate::{Actor, Control, Result, new_id};

#[derive(Default)]
pub(crate) struct Presences(Mutex<HashMap<Id, Arc<Presence>>>);

impl Presences {
    pub fn forget(&self, id: &Id) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(id);
    }
}

pub(crate) struct Presence {
    touched_at: AtomicI64,
    /// It is paused, or about to be.
    is_asleep: AtomicBool,
    /// Wakes a sampler that has slowed down.
    pub stirred: Notify,
    details: Mutex<Details>,
}

#[derive(Default)]
pub(crate) struct Details {
    pub usage: Usage,
    /// What it held when it was stopped for passing its disk limit.
    pub excused_disk_bytes: u64,
    pub watcher: Option<AbortOnDropHandle<()>>,
    viewers: Vec<Weak<Viewer>>,
}

struct Viewer {
    info: ViewerInfo,
    heard_at: AtomicI64,
}

impl Presence {
    pub fn details(&self) -> MutexGuard<'_, Details> {
        self.details.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts as activity, and says whether the machine needs waking.
    pub fn touch(&self) -> bool {
        self.touched_at.store(Time::now().0, Ordering::SeqCst);
        self.stirred.notify_one();
        self.is_asleep.load(Ordering::SeqCst)
    }

    pub fn touched_at(&self) -> Time {
        Time(self.touched_at.load(Ordering::SeqCst))
    }

    /// Notes activity that the guest has seen.
    pub fn touch_at(&self, time: Time) {
        self.touched_at.fetch_max(time.0, Ordering::SeqCst);
    }

    pub fn on_sleep(&self) {
        self.is_asleep.store(true, Ordering::SeqCst);
    }

    pub fn on_run(&self) {
        self.is_asleep.store(false, Ordering::SeqCst);
    }

    pub fn is_asleep(&self) -> bool {
        self.is_asleep.load(Ordering::SeqCst)
    }

    pub fn on_halt(&self, excused_disk_bytes: u64) {
        let mut details = self.details();
        (details.usage, details.excused_disk_bytes) = (Usage::default(), excused_disk_bytes);
    }

    pub fn disk_bytes(&self) -> u64 {
        self.details().usage.samples.last().and_then(|sample| sample.disk_bytes).unwrap_or(0)
    }

    pub fn is_watched(&self) -> bool {
        self.details().watcher.as_ref().is_some_and(|watcher| !watcher.is_finished())
    }

    pub fn stop_watching(&self) {
        self.details().watcher = None;
    }

    fn viewers(&self) -> Vec<ViewerInfo> {
        let describe = |viewer: Arc<Viewer>| ViewerInfo {
            heard_at: Time(viewer.heard_at.load(Ordering::Relaxed)),
            ..viewer.info.clone()
        };
        self.details().viewers.iter().filter_map(Weak::upgrade).map(describe).collect()
    }
}

/// A viewer's place on a machine, for as long as this lives. No method waits for the database.
pub struct Seat {
    stirrer: Stirrer,
    viewer: Arc<Viewer>,
    has_been_refused: AtomicBool,
    answers_while_paused: bool,
    unix_users: Vec<String>,
}

impl Seat {
    pub fn on_heartbeat(&self) {
        self.viewer.heard_at.store(Time::now().0, Ordering::Relaxed);
    }

    fn can_type(&self) -> bool {
        !self.viewer.info.is_read_only
    }

    pub fn purpose(&self) -> Purpose {
        let permission = if self.can_type() { Permission::TerminalUse } else { Permission::TerminalWatch };
        Purpose {
            machine: Some((self.stirrer.machine_id.clone(), permission)),
            viewer_id: Some(self.viewer.info.id.clone()),
            unix_users: self.unix_users.clone(),
        }
    }

    /// The guest refuses a read-only viewer's keys.
    pub fn on_typing(&self) {
        if self.can_type() {
            self.stirrer.stir();
        } else if !self.has_been_refused.swap(true, Ordering::Relaxed) {
            let Stirrer { control, actor, machine_id, .. } = self.stirrer.clone();
            tokio::spawn(async move {
                if let Err(fault) =
                    control.store.read(&actor).find_machine(machine_id.as_str(), Permission::TerminalUse).await
                {
                    control.note_refusal(&actor, "typing into a terminal", &fault).await;
                }
            });
        }
    }

    /// The guest is frozen with its workload, so it cannot answer pings.
    pub fn is_guest_frozen(&self) -> bool {
        self.stirrer.presence.is_asleep() && !self.answers_while_paused
    }
}

impl Control {
    pub(crate) fn presence(&self, id: &Id) -> Arc<Presence> {
        let new = || {
            let touched_at = Time::now().0.into();
            Presence { touched_at, is_asleep: false.into(), stirred: Notify::new(), details: Mutex::default() }.into()
        };
        self.presences.0.lock().unwrap_or_else(PoisonError::into_inner).entry(id.clone()).or_insert_with(new).clone()
    }

    pub(crate) async fn seat(
        &self,
        actor: &Actor,
        record: &MachineRecord,
        terminal_id: Id,
        is_read_only: bool,
    ) -> Result<Seat> {
        let (presence, visit, now) = (self.presence(record.id()), actor.visit()?, Time::now());
        let info = ViewerInfo {
            id: new_id(IdKind::Viewer),
            terminal_id,
            user_id: actor.user_id().cloned(),
            user_name: actor.user.as_ref().map(|(_, name)| name.to_string()),
            is_read_only,
            address: visit.address.to_string(),
            client: visit.client.to_string(),
            attached_at: now,
            heard_at: now,
        };
        let answers_while_paused = self.runtime(&record.machine.node_id).await?.offer().answers_while_paused;
        self.log_viewer(actor, "viewer.joined", record, &info).await?;
        let viewer = Arc::new(Viewer { info, heard_at: now.0.into() });
        let mut details = presence.details();
        details.viewers.retain(|viewer| viewer.strong_count() > 0);
        details.viewers.push(Arc::downgrade(&viewer));
        drop(details);
        Ok(Seat {
            stirrer: self.stirrer(actor, record.id()),
            viewer,
            has_been_refused: false.into(),
            answers_while_paused,
            unix_users: record.unix.in_use(),
        })
    }

    async fn log_viewer(
        &self,
        actor: &Actor,
        kind: &'static str,
        record: &MachineRecord,
        viewer: &ViewerInfo,
    ) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let about = serde_json::json!({ "terminal_id": viewer.terminal_id, "user_name": viewer.user_name, "is_read_only": viewer.is_read_only });
        db.emit(kind, record.ownership(), &viewer.id, &about);
        db.commit().await
    }

    /// Where others sit is shown only to those who oversee the machine.
    pub(crate) fn viewers_shown_to(&self, member: &Member, machine: &Ownership) -> Vec<ViewerInfo> {
        let oversees = member.level_on(machine) == Some(Level::Manage) || member.has(Permission::LoginRead);
        let mut viewers: Vec<_> = machine.machine_id.iter().flat_map(|id| self.presence(id).viewers()).collect();
        for viewer in viewers.iter_mut().filter(|viewer| !oversees && viewer.user_id.as_ref() != Some(&member.user_id))
        {
            viewer.address.clear();
        }
        viewers
    }

    /// Closes one connection. Nothing keeps its user from opening another.
    pub async fn end_viewer(&self, actor: &Actor, id: &str) -> Result<()> {
        let presences = self.presences.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let find = |(machine_id, presence): (Id, Arc<Presence>)| {
            Some((machine_id, presence.viewers().into_iter().find(|viewer| viewer.id.as_str() == id)?))
        };
        let missing = || Fault::not_found("viewer");
        let (machine_id, viewer) = actor.member().and(presences.into_iter().find_map(find).ok_or_else(missing))?;
        let record = self.store.read(actor).find_machine(machine_id.as_str(), Permission::MachineShare).await;
        let record = record.map_err(|fault| if fault.code == Code::NotFound { missing() } else { fault })?;
        self.log_viewer(actor, "viewer.ended", &record, &viewer).await
    }
}
