//! Events: one append-only log, written in the transaction of each change.

mod audit;
mod chain;
mod feed;
mod refusals;

use berth_protocol::api::{Event, Outcome};
use berth_protocol::{Id, Time};
pub(crate) use feed::Feed;
pub use feed::Subscription;
pub(crate) use refusals::Skipped;
use serde::Serialize;
use serde_json::{Map, Value, json};

use self::chain::Line;
use crate::access::{Bearing, KEEPER, Member, Ownership, Permission, bearing};
use crate::store::{Db, FromRow, Row, from_row, sql};
use crate::{Control, Result};

/// How many events are read at a time.
const BATCH: u64 = 256;

/// Whose an event's object is, and its id.
pub(crate) type Target = (Ownership, Id);

/// An event that waits for its transaction to commit.
pub(crate) struct NewEvent {
    pub kind: &'static str,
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
        Ok(Self { event, ownership })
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
            self.events.iter().any(|event| event.has_happened() && bearing(event.kind) == Some(Bearing::Rights));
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

    async fn head(&mut self) -> Result<Head> {
        self.one(sql!("SELECT * FROM platform")).await
    }

    async fn events_after<T: FromRow>(&mut self, id: u64) -> Result<Vec<T>> {
        self.all(sql!("SELECT * FROM events WHERE id > $1 ORDER BY id LIMIT $2", id, BATCH)).await
    }
}

impl Control {
    /// An event as this member may see it, if they may.
    fn shown_to(&self, member: &Member, record: &EventRecord) -> Option<Event> {
        let EventRecord { event, ownership } = record;
        // The log has these for auditors, but a live list must not show what nobody can open.
        if ownership.owner_id.as_ref() == Some(&KEEPER) {
            return None;
        }
        let is_here = ownership.organization_id == member.organization_id;
        let is_platforms = ownership.organization_id == self.platform_id;
        if (is_here && member.has(Permission::AuditRead)) || (is_platforms && member.has(Permission::AuditReadAll)) {
            return Some(event.clone());
        }
        let sees = |permission| member.has(permission) && member.can_see(ownership);
        let is_seen = match resource_of(&event.kind) {
            "share" if is_here && event.data["to"]["id"].as_str().is_some_and(|id| member.is_in(id)) => true,
            _ if ownership.machine_id.is_some() => sees(Permission::MachineRead),
            _ if event.result == Outcome::Refused && ownership.owner_id.is_none() => false,
            "node" => member.has(Permission::NodeRead) && (is_here || is_platforms),
            "recording" | "recording_approval" | "recording_policy" if is_here => {
                let overseeing = if event.kind.starts_with("recording.") {
                    Permission::RecordingReadAny
                } else {
                    Permission::RecordingManage
                };
                member.has(if ownership.owner_id.as_ref() == Some(&member.user_id) {
                    Permission::RecordingRead
                } else {
                    overseeing
                })
            }
            "snippet" if is_here && ownership.owner_id.is_none() => member.has(Permission::SnippetUse),
            "template" if is_here => {
                let is_open = event.data["is_public"] == true
                    || event.data["group_id"].as_str().is_some_and(|id| member.is_in(id));
                let is_theirs =
                    ownership.owner_id.as_ref() == Some(&member.user_id) || member.is_in(event.object_id.as_str());
                member.has(if is_open || is_theirs { Permission::TemplateRead } else { Permission::TemplateManage })
            }
            "catalog_source" | "warm_pool" if is_here => member.has(Permission::TemplateManage),
            "schedule" if is_here && member.has(Permission::ScheduleManage) => true,
            "batch" if is_here && ownership.owner_id.as_ref() == Some(&member.user_id) => {
                member.has(Permission::MachineRead)
            }
            "image" => sees(Permission::ImageRead),
            "snapshot" => sees(Permission::SnapshotRead),
            "volume" => sees(Permission::VolumeRead),
            "grant" | "group" | "role" if is_here => member.has(Permission::DirectoryRead),
            "host_access" if is_here => {
                member.has(Permission::HostGrant) || event.data["to"]["id"].as_str().is_some_and(|id| member.is_in(id))
            }
            "quota" | "limits" | "limit_policy" if is_here && member.has(Permission::QuotaRead) => true,
            "quota" | "limits" if is_here && ownership.owner_id.is_none() => {
                event.object_id == member.organization_id || member.is_in(event.object_id.as_str())
            }
            "profile" if event.kind == "profile.file_refused" => member.has(Permission::SettingRead),
            "profile" => (is_here || is_platforms) && member.has(Permission::MachineRead),
            "subscription" | "checkout" => {
                member.has(Permission::PlanRead) || (is_here && member.has(Permission::BillingRead))
            }
            "plan" => member.has(Permission::PlanRead),
            "licence" => member.has(Permission::LicenceRead),
            "organization" if is_here => member.has(Permission::OrganizationRead),
            _ => {
                let is_own = ownership.owner_id.as_ref() == Some(&member.user_id);
                is_own && (is_here || is_platforms) && member.has(Permission::AccountRead)
            }
        };
        // Where others sit is for auditors. Who tries one's own account is everyone's business.
        let is_anothers = event.actor_id.as_ref().is_some_and(|actor_id| *actor_id != member.user_id);
        let event = is_seen.then(|| event.clone())?;
        Some(if is_anothers { Event { address: None, client: None, credential_id: None, ..event } } else { event })
    }
}
