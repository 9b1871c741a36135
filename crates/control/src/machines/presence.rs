//! What a server knows of a machine only in memory: who is attached, when it was last touched, and what it uses.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use berth_protocol::api::{Usage, ViewerInfo};
use berth_protocol::{Id, Time};
use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;

use super::Change;
use crate::{Actor, Control};

const MAX_CLIENT_CHARACTERS: usize = 200;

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

    pub fn viewers(&self) -> Vec<ViewerInfo> {
        let describe = |viewer: Arc<Viewer>| ViewerInfo {
            heard_at: Time(viewer.heard_at.load(Ordering::Relaxed)),
            ..viewer.info.clone()
        };
        self.details().viewers.iter().filter_map(Weak::upgrade).map(describe).collect()
    }
}

/// Where a viewer comes from.
pub struct Visit {
    pub address: IpAddr,
    pub client: String,
}

/// A viewer's place on a machine, for as long as this lives. No method waits for the database.
pub struct Seat {
    control: Control,
    actor: Actor,
    machine_id: Id,
    presence: Arc<Presence>,
    viewer: Arc<Viewer>,
    is_waking: Arc<AtomicBool>,
}

impl Seat {
    pub fn on_heartbeat(&self) {
        self.viewer.heard_at.store(Time::now().0, Ordering::Relaxed);
    }

    /// Wakes the machine if it sleeps.
    pub fn on_typing(&self) {
        if self.presence.touch() && !self.is_waking.swap(true, Ordering::Relaxed) {
            let Self { control, actor, machine_id, is_waking, .. } = self;
            let (control, actor, id, is_waking) =
                (control.clone(), actor.clone(), machine_id.clone(), is_waking.clone());
            tokio::spawn(async move {
                _ = control.ask_for(&actor, &id, Change::Resume, None).await;
                is_waking.store(false, Ordering::Relaxed);
            });
        }
    }

    /// The guest is frozen with its workload, so it cannot answer pings.
    pub fn is_guest_frozen(&self) -> bool {
        self.presence.is_asleep() && !self.control.runtime.offer().answers_while_paused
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

    pub(crate) fn seat(&self, actor: &Actor, machine_id: Id, terminal_id: Id, visit: Visit) -> Seat {
        let (presence, now) = (self.presence(&machine_id), Time::now());
        let info = ViewerInfo {
            terminal_id,
            user_id: actor.user_id().cloned(),
            address: visit.address.to_string(),
            client: visit.client.chars().take(MAX_CLIENT_CHARACTERS).collect(),
            attached_at: now,
            heard_at: now,
        };
        let viewer = Arc::new(Viewer { info, heard_at: now.0.into() });
        let mut details = presence.details();
        details.viewers.retain(|viewer| viewer.strong_count() > 0);
        details.viewers.push(Arc::downgrade(&viewer));
        drop(details);
        Seat { control: self.clone(), actor: actor.clone(), machine_id, presence, viewer, is_waking: Arc::default() }
    }
}
