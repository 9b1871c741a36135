//! Events as they happen. One task reads the log and passes each on; whoever misses some reads the log itself.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use berth_protocol::api::Event;
use berth_protocol::{Fault, Id};
use tokio::sync::broadcast;

use super::{BATCH, EventRecord};
use crate::access::{Action, authorize};
use crate::{Actor, Control, Result};

/// How far a listener may lag before it has to go to the database.
const LIVE_EVENTS: usize = 1024;
/// The log is also read this often, in case a wake-up was lost.
const POLL: Duration = Duration::from_secs(5);

pub(crate) struct Feed(broadcast::Sender<Arc<EventRecord>>);

impl Default for Feed {
    fn default() -> Self {
        Self(broadcast::Sender::new(LIVE_EVENTS))
    }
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

/// Every event that an actor may see, in order and without a gap.
pub struct Subscription {
    control: Control,
    actor: Actor,
    live: broadcast::Receiver<Arc<EventRecord>>,
    last_id: u64,
    is_behind: bool,
    backlog: VecDeque<EventRecord>,
}

impl Subscription {
    /// Safe to cancel.
    pub async fn next(&mut self) -> Result<Event> {
        loop {
            if self.is_behind && self.backlog.is_empty() {
                self.backlog = self.control.store.read(&self.actor).events_after(self.last_id).await?.into();
                self.is_behind = self.backlog.len() as u64 == BATCH;
            }
            let record = match self.backlog.pop_front() {
                Some(record) => Arc::new(record),
                None => match self.live.recv().await {
                    Ok(record) if record.event.id > self.last_id => record,
                    received => {
                        self.is_behind = received.is_err();
                        continue;
                    }
                },
            };
            self.last_id = record.event.id;
            if let Ok(record) = authorize(&self.actor, Action::EventRead, Some(record)) {
                return Ok(record.event.clone());
            }
        }
    }
}

impl Control {
    pub(crate) async fn start_feed(&self) -> Result<()> {
        let (control, mut last_id) = (self.clone(), self.store.read(&Actor::BERTH).last_event_id().await?);
        tokio::spawn(async move {
            loop {
                let records = control.store.read(&Actor::BERTH).events_after(last_id).await.unwrap_or_default();
                let has_more = records.len() as u64 == BATCH;
                for record in records {
                    last_id = record.event.id;
                    _ = control.feed.0.send(Arc::new(record));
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
        Changes { id: id.clone(), live: self.feed.0.subscribe() }
    }

    /// The events after the one with this id, or from now on.
    pub async fn subscribe(&self, actor: &Actor, after: Option<u64>) -> Result<Subscription> {
        let live = self.feed.0.subscribe();
        let newest = self.store.read(actor).last_event_id().await?;
        let last_id = after.unwrap_or(newest);
        Fault::check_range("after", last_id, 0, newest)?;
        let (control, actor) = (self.clone(), actor.clone());
        Ok(Subscription { control, actor, live, last_id, is_behind: last_id < newest, backlog: VecDeque::new() })
    }
}
