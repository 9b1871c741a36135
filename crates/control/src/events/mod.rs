//! Events: one append-only log, written in the transaction of each change.

mod audit;
mod chain;
mod custom;
mod fan_out;
mod feed;
mod filter;
mod hints;
mod refusals;
mod sight;
mod types;

use std::borrow::Cow;
use std::sync::OnceLock;

use berth_protocol::api::{Event, Outcome};
use berth_protocol::{Id, Time};
pub(crate) use custom::depth;
pub(crate) use feed::Feed;
pub use feed::{LiveEvent, Subscription};
pub(crate) use filter::{checked_types, is_among, is_of};
pub(crate) use refusals::Skipped;
use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use self::chain::Line;
use crate::Result;
use crate::access::{Bearing, Ownership, bearing};
use crate::store::{Db, FromRow, Row, from_row, sql};

/// How many events are read at a time.
const BATCH: u64 = 256;

/// Whose an event's object is, and its id.
pub(crate) type Target = (Ownership, Id);

/// An event that waits for its transaction to commit.
pub(crate) struct NewEvent {
    pub kind: Cow<'static, str>,
    pub ownership: Ownership,
    pub object_id: Id,
    result: Outcome,
    pub data: Value,
    changes: Value,
}

impl NewEvent {
    /// As opposed to being refused.
    pub fn has_happened(&self) -> bool {
        self.result == Outcome::Ok
    }
}

pub(crate) struct EventRecord {
    pub event: Event,
    pub ownership: Ownership,
    /// For each `Sight`, written once for all subscribers.
    json: [OnceLock<Option<Box<RawValue>>>; 2],
}

from_row!(Ownership: organization_id, owner_id, group_id, machine_id);

impl FromRow for EventRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let ownership = Ownership::from_row(row)?;
        let event = Event {
            id: row.get("id")?,
            kind: row.get("kind")?,
            time: row.get("time")?,
            organization_id: ownership.organization_id.clone(),
            actor_id: row.get("actor_id")?,
            actor_name: row.get("actor_name")?,
            credential_id: row.get("credential_id")?,
            object_id: row.get("object_id")?,
            machine_id: ownership.machine_id.clone(),
            address: row.get("address")?,
            client: row.get("client")?,
            result: row.get("result")?,
            data: row.json("data")?,
            changes: row.json("changes")?,
            hash: row.get("hash")?,
        };
        Ok(Self { event, ownership, json: <_>::default() })
    }
}

/// The end of the log.
struct Head {
    last_event_id: u64,
    last_event_at: Time,
    last_event_hash: String,
    access_version: u64,
}

from_row!(Head: last_event_id, last_event_at, last_event_hash, access_version);

fn resource_of(kind: &str) -> &str {
    kind.split('.').next().unwrap_or(kind)
}

fn differences(before: &Value, after: &Value) -> Value {
    let fields = after.as_object().into_iter().flatten().filter(|(name, to)| before[name] != **to);
    fields.map(|(name, to)| (name.clone(), json!({ "from": before[name], "to": to }))).collect::<Map<_, _>>().into()
}

impl Db<'_> {
    /// Records a change. Those who may see the object may see the event.
    pub fn emit(&mut self, kind: &'static str, ownership: Ownership, object_id: &Id, data: &impl Serialize) {
        debug_assert!(types::is_listed(kind), "{kind} is missing from the list of event types");
        self.emit_any(kind.into(), ownership, object_id, data);
    }

    fn emit_any(&mut self, kind: Cow<'static, str>, ownership: Ownership, object_id: &Id, data: &impl Serialize) {
        let (object_id, data) = (object_id.clone(), json!(data));
        self.events.push(NewEvent { kind, ownership, object_id, result: Outcome::Ok, data, changes: Value::Null });
    }

    /// Adds to the event just emitted how its data differs from what it was.
    pub fn was(&mut self, before: &impl Serialize) {
        if let Some(event) = self.events.last_mut() {
            event.changes = differences(&json!(before), &event.data);
        }
    }

    /// Takes the lock of a commit early, for what is written only under it.
    pub async fn lock_log(&mut self) -> Result<()> {
        self.run(sql!("UPDATE platform SET access_version = access_version")).await.map(drop)
    }

    /// Runs last in a transaction, because the counter's row stays locked until the commit. Says whether there were any.
    pub async fn append_events(&mut self) -> Result<bool> {
        if self.events.is_empty() && self.recounts.is_empty() {
            return Ok(false);
        }
        self.ask_for_reviews().await?;
        let changes_rights =
            self.events.iter().any(|event| event.has_happened() && bearing(&event.kind) == Some(Bearing::Rights));
        let lock = sql!("UPDATE platform SET access_version = access_version + $1 RETURNING *", changes_rights);
        let Head { last_event_id: mut id, last_event_at, last_event_hash: mut hash, access_version } =
            self.one(lock).await?;
        let time = Time::now().max(last_event_at);
        // Boxed, or every task that may commit would be this large.
        Box::pin(self.admit(access_version, time)).await?;
        if self.events.is_empty() {
            return Ok(false);
        }
        for event in std::mem::take(&mut self.events) {
            id += 1;
            let line = Line::new(id, time, self.actor, event);
            hash = line.hash_after(&hash);
            self.run(line.insert(&hash)).await?;
        }
        let advance =
            sql!("UPDATE platform SET last_event_id = $1, last_event_at = $2, last_event_hash = $3", id, time, hash);
        self.run(advance).await.map(|_| true)
    }

    pub async fn newest_event_id(&mut self) -> Result<u64> {
        Ok(self.head().await?.last_event_id)
    }

    async fn head(&mut self) -> Result<Head> {
        self.one(sql!("SELECT * FROM platform")).await
    }

    async fn events_after<T: FromRow>(&mut self, id: u64) -> Result<Vec<T>> {
        self.all(sql!("SELECT * FROM events WHERE id > $1 ORDER BY id LIMIT $2", id, BATCH)).await
    }
}
