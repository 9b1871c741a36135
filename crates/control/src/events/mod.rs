//! Events: one append-only log, written in the transaction of each change.

mod feed;

use std::sync::Arc;

use berth_protocol::api::Event;
use berth_protocol::{Id, Time};
pub(crate) use feed::Feed;
pub use feed::Subscription;
use serde::Serialize;

use crate::Result;
use crate::access::{Object, Ownership};
use crate::store::{Db, FromRow, Json, Row, sql};

/// How many events are read at a time.
const BATCH: u64 = 256;

/// An event that waits for its transaction to commit.
pub(crate) struct NewEvent {
    kind: &'static str,
    ownership: Ownership,
    object_id: Id,
    data: serde_json::Value,
}

pub(crate) struct EventRecord {
    event: Event,
    ownership: Ownership,
}

impl Object for Arc<EventRecord> {
    const NOUN: &str = "event";

    fn ownership(&self) -> Ownership {
        self.ownership.clone()
    }
}

impl FromRow for EventRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let event = Event {
            id: row.get("id")?,
            kind: row.get("kind")?,
            time: row.get("time")?,
            actor_id: row.get("actor_id")?,
            object_id: row.get("object_id")?,
            data: row.get::<Json<_>>("data")?.0,
        };
        let ownership = Ownership { organization_id: row.get("organization_id")?, owner_id: row.get("owner_id")? };
        Ok(Self { event, ownership })
    }
}

impl Db<'_> {
    /// Records a change. Those who may see the object's owner's things may see the event.
    pub fn emit(&mut self, kind: &'static str, ownership: Ownership, object_id: &Id, data: &impl Serialize) {
        let data = serde_json::to_value(data).unwrap_or_default();
        self.events.push(NewEvent { kind, ownership, object_id: object_id.clone(), data });
    }

    /// Runs last in a transaction, because the counter's row stays locked until the commit.
    pub async fn append_events(&mut self) -> Result<()> {
        let events = std::mem::take(&mut self.events);
        if events.is_empty() {
            return Ok(());
        }
        let count = events.len() as u64;
        let advance =
            sql!("UPDATE platform SET last_event_id = last_event_id + $1 RETURNING last_event_id AS value", count);
        let last: u64 = self.one(advance).await?;
        for (id, event) in (last - count + 1..).zip(events) {
            self.run(sql!(
                "INSERT INTO events (id, organization_id, owner_id, actor_id, kind, object_id, time, data)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
                id,
                event.ownership.organization_id,
                event.ownership.owner_id,
                self.actor.user_id(),
                event.kind.to_owned(),
                event.object_id,
                Time::now(),
                Json(event.data),
            ))
            .await?;
        }
        Ok(())
    }

    async fn last_event_id(&mut self) -> Result<u64> {
        self.one(sql!("SELECT last_event_id AS value FROM platform")).await
    }

    async fn events_after(&mut self, id: u64) -> Result<Vec<EventRecord>> {
        self.all(sql!("SELECT * FROM events WHERE id > $1 ORDER BY id LIMIT $2", id, BATCH)).await
    }
}
