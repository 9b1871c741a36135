//! Events as they happen. One task reads the log and passes each on; whoever misses some reads the log itself.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use berth_protocol::api::{EventFilter, EventQuery, Outcome};
use berth_protocol::{Fault, Id};
use serde::{Serialize, Serializer};
use tokio::sync::broadcast;

use super::sight::Sight;
use super::{BATCH, EventRecord, checked_types, is_among, is_of};
use crate::access::bearing;
use crate::{Actor, Control, Result};

/// How far a listener may lag before it has to go to the database.
const LIVE_EVENTS: usize = 1024;
/// The log is also read this often, in case a wake-up was lost.
const POLL: Duration = Duration::from_secs(5);

type Sender = broadcast::Sender<Arc<EventRecord>>;

pub(crate) struct Feed {
    all: Sender,
    /// Those that bear on access. Every open connection listens to these, and would be woken by all.
    access: Sender,
    pub(super) hints: broadcast::Sender<Id>,
}

impl Default for Feed {
    fn default() -> Self {
        Self {
            all: Sender::new(LIVE_EVENTS),
            access: Sender::new(LIVE_EVENTS),
            hints: broadcast::Sender::new(LIVE_EVENTS),
        }
    }
}

impl Feed {
    pub fn all_events(&self) -> broadcast::Receiver<Arc<EventRecord>> {
        self.all.subscribe()
    }

    pub fn access_events(&self) -> broadcast::Receiver<Arc<EventRecord>> {
        self.access.subscribe()
    }
}

fn bears_on_access(record: &EventRecord) -> bool {
    record.event.result == Outcome::Ok && bearing(&record.event.kind).is_some()
}

/// Tells that one object may have changed.
pub(crate) struct Changes {
    id: Id,
    live: broadcast::Receiver<Arc<EventRecord>>,
}

impl Changes {
    pub async fn next(&mut self) {
        while self.live.recv().await.is_ok_and(|record| record.event.object_id != self.id) {}
    }
}

/// An event as one subscriber sees it.
pub struct LiveEvent(Arc<EventRecord>, Sight);

impl LiveEvent {
    pub fn id(&self) -> u64 {
        self.0.event.id
    }
}

impl Serialize for LiveEvent {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let Self(record, sight) = self;
        let write = || serde_json::value::to_raw_value(&record.in_sight(*sight)).ok();
        record.json[*sight as usize].get_or_init(write).serialize(serializer)
    }
}

/// Every change that an actor may see and has asked for, in order and without a gap.
pub struct Subscription {
    control: Control,
    actor: Actor,
    types: Vec<String>,
    filter: EventFilter,
    live: broadcast::Receiver<Arc<EventRecord>>,
    last_id: u64,
    is_behind: bool,
    backlog: VecDeque<Arc<EventRecord>>,
}

impl Subscription {
    /// The id after which its next event comes.
    pub fn position(&self) -> u64 {
        self.last_id
    }

    /// Safe to cancel.
    pub async fn next(&mut self) -> Result<LiveEvent> {
        loop {
            if self.is_behind && self.backlog.is_empty() {
                // Boxed, like the check below, or each waiting subscriber would be this large.
                let records: Vec<EventRecord> = Box::pin(self.read_log()).await?;
                self.backlog = records.into_iter().map(Arc::new).collect();
                self.is_behind = self.backlog.len() as u64 == BATCH;
            }
            let Some(record) = self.backlog.front().cloned() else {
                match self.live.recv().await {
                    Ok(record) if record.event.id > self.last_id => self.backlog.push_back(record),
                    received => self.is_behind = received.is_err(),
                }
                continue;
            };
            let shown = |control: &Control, actor: &Actor| control.sight(actor.holder().ok()?, &record);
            let mut sight = shown(&self.control, &self.actor);
            // Someone who gains or loses sight of something sees the event that did it.
            if bears_on_access(&record) && self.control.concerns(&self.actor, &record) {
                self.actor = Box::pin(self.control.recheck(&self.actor, &<_>::default())).await?;
                sight = sight.or_else(|| shown(&self.control, &self.actor));
            }
            self.backlog.pop_front();
            self.last_id = record.event.id;
            let is_wanted = is_among(&self.types, &record.event.kind) && is_of(&self.filter, &record);
            if let Some(sight) = sight.filter(|_| is_wanted && record.event.result == Outcome::Ok) {
                return Ok(LiveEvent(record, sight));
            }
        }
    }

    async fn read_log(&self) -> Result<Vec<EventRecord>> {
        let mut db = self.control.store.read(&self.actor);
        let records: Vec<EventRecord> = db.events_after(self.last_id).await?;
        if records.first().is_some_and(|first| first.event.id != self.last_id + 1) {
            return Err(Fault::invalid("The log no longer holds the events that come next."));
        }
        Ok(records)
    }
}

impl Control {
    pub(crate) async fn start_feed(&self) -> Result<()> {
        let (control, mut last_id) = (self.clone(), self.store.read(&Actor::BERTH).head().await?.last_event_id);
        tokio::spawn(async move {
            loop {
                let records: Vec<EventRecord> =
                    control.store.read(&Actor::BERTH).events_after(last_id).await.unwrap_or_default();
                let has_more = records.len() as u64 == BATCH;
                for record in records {
                    last_id = record.event.id;
                    let record = Arc::new(record);
                    if bears_on_access(&record) {
                        _ = control.feed.access.send(record.clone());
                    }
                    _ = control.feed.all.send(record);
                }
                if !has_more {
                    _ = tokio::time::timeout(POLL, control.store.wakers.events.notified()).await;
                }
            }
        });
        Ok(())
    }

    /// Call this before reading the object, or a change in between is missed.
    pub(crate) fn changes_of(&self, id: &Id) -> Changes {
        Changes { id: id.clone(), live: self.feed.all_events() }
    }

    pub async fn subscribe(&self, actor: &Actor, query: EventQuery) -> Result<Subscription> {
        let EventQuery { after, kind, machine, user, group } = query;
        let live = actor.member().map(|_| self.feed.all_events())?;
        let mut db = self.store.read(actor);
        let types = checked_types("type", kind.as_deref().unwrap_or("*").split(','))?;
        let filter = db.resolve_filter(EventFilter { machine, user, group }).await?;
        let newest = db.head().await?.last_event_id;
        // Rights may have changed before the newest event, and no later one would tell.
        let (control, actor) = (self.clone(), self.recheck(actor, &<_>::default()).await?);
        let last_id = after.unwrap_or(newest);
        Fault::check_range("after", last_id, db.chain_start().await?.id, newest)?;
        Ok(Subscription {
            control,
            actor,
            types,
            filter,
            live,
            last_id,
            is_behind: last_id < newest,
            backlog: VecDeque::new(),
        })
    }
}
