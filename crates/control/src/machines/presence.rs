//! What a server knows of a machine only in memory: who is attached, when it was last touched, and what it uses.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use berth_protocol::api::{Level, Usage, ViewerInfo};
use berth_protocol::{Code, Fault, Id, Time};
use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;

use super::MachineRecord;
use crate::access::{Member, Object, Ownership, Permission};
use crate::shares::Hall;
use crate::{Actor, Control, Result};

const LONGEST_NETWORK_PAUSE: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub(crate) struct Presences(Mutex<HashMap<Id, Arc<Presence>>>);

impl Presences {
    /// By machine, for those that have any.
    pub fn viewer_counts(&self) -> Vec<(Id, u64)> {
        let presences = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let count = |presence: &Presence| presence.details().viewers.iter().filter(|it| it.strong_count() > 0).count();
        presences
            .into_iter()
            .map(|(id, presence)| (id, count(&presence) as u64))
            .filter(|(_, count)| *count > 0)
            .collect()
    }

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
    pub hall: Hall,
    /// While its network fails for a reason that may pass: since when, and when it is tried next.
    network_retry: Option<(Time, Time)>,
    pub(super) viewers: Vec<Weak<Viewer>>,
}

pub(super) struct Viewer {
    pub info: ViewerInfo,
    pub heard_at: AtomicI64,
    pub can_type: AtomicBool,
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

    /// Follows a try to set up its network. Says whether a failure that may pass has come once more.
    pub fn on_network(&self, may_recover: bool) -> bool {
        let (mut details, now) = (self.details(), Time::now());
        let failing_since = details.network_retry.map(|(since, _)| since);
        let since = failing_since.unwrap_or(now);
        // Each pause is as long as all the failures so far.
        details.network_retry = may_recover.then(|| (since, now + now.since(since).min(LONGEST_NETWORK_PAUSE)));
        may_recover && failing_since.is_some()
    }

    pub fn is_network_due(&self) -> bool {
        self.details().network_retry.is_some_and(|(_, due_at)| due_at <= Time::now())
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
            is_read_only: !viewer.can_type.load(Ordering::Relaxed),
            ..viewer.info.clone()
        };
        self.details().viewers.iter().filter_map(Weak::upgrade).map(describe).collect()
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

    pub(super) async fn log_viewer(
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
