//! The hash chain: each event's hash covers its columns and the hash before it. Old events leave from the front.

use std::time::Duration;

use berth_protocol::api::{AuditCheck, VerifyAudit};
use berth_protocol::{Fault, Id, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{NewEvent, resource_of};
use crate::access::{Ownership, Permission, authorize_here};
use crate::settings::KEEP_EVENT_SECONDS;
use crate::store::{Db, FromRow, Json, Row, Sql, from_row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

/// Their order is part of the hash.
const COLUMNS: [&str; 15] = [
    "organization_id",
    "owner_id",
    "group_id",
    "machine_id",
    "actor_id",
    "actor_name",
    "credential_id",
    "address",
    "client",
    "resource",
    "kind",
    "object_id",
    "result",
    "data",
    "changes",
];
const TRIMMED: &str = "audit.trimmed";
/// So that one minute's trimming holds up no other writer for long.
const MAX_TRIMMED: u64 = 20_000;

/// An event as it is stored.
pub(super) struct Line {
    id: u64,
    time: Time,
    texts: Vec<Option<String>>,
}

impl FromRow for Line {
    fn from_row(row: &Row) -> Result<Self> {
        let texts = COLUMNS.iter().map(|column| row.get(column)).collect::<Result<_>>()?;
        Ok(Self { id: row.get("id")?, time: row.get("time")?, texts })
    }
}

impl Line {
    pub fn new(id: u64, time: Time, actor: &Actor, event: NewEvent) -> Self {
        let (text, visit) = (|id: Option<&Id>| id.map(Id::to_string), actor.visit.as_ref());
        let Ownership { organization_id, owner_id, group_id, machine_id } = &event.ownership;
        let texts: [Option<String>; COLUMNS.len()] = [
            text(Some(organization_id)),
            text(owner_id.as_ref()),
            text(group_id.as_ref()),
            text(machine_id.as_ref()),
            text(actor.user_id()),
            actor.user.as_ref().map(|(_, name)| name.to_string()),
            text(actor.credential().map(|credential| &credential.id)),
            visit.map(|visit| visit.address.to_string()),
            visit.map(|visit| visit.client.to_string()).filter(|client| !client.is_empty()),
            Some(resource_of(&event.kind).into()),
            Some(event.kind.into()),
            text(Some(&event.object_id)),
            json!(event.result).as_str().map(Into::into),
            Some(event.data.to_string()),
            Some(event.changes.to_string()),
        ];
        Self { id, time, texts: texts.into() }
    }

    pub fn hash_after(&self, earlier: &str) -> String {
        hex::encode(Sha256::digest(json!([earlier, self.id, self.time.0, self.texts]).to_string()))
    }

    pub fn insert(&self, hash: &String) -> Sql {
        let insert = sql!("INSERT INTO events (id, time, hash", self.id, self.time, hash);
        let insert =
            COLUMNS.iter().fold(insert, |sql, column| sql.then(", ").then(column)).then(") VALUES ($1, $2, $3");
        self.texts.iter().fold(insert, |sql, text| sql.then(", ").bind(text)).then(")")
    }
}

/// A place in the chain.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Mark {
    pub id: u64,
    hash: String,
}

from_row!(Mark: id, hash);

impl Db<'_> {
    /// The last event that retention has removed. The chain itself vouches for it.
    pub(super) async fn chain_start(&mut self) -> Result<Mark> {
        let select =
            sql!("SELECT data AS value FROM events WHERE kind = $1 ORDER BY id DESC LIMIT 1", TRIMMED.to_owned());
        Ok(self.optional::<Json<Mark>>(select).await?.map(|json| json.0).unwrap_or_default())
    }

    /// Goes by whole days, because each trimming is an event itself.
    pub async fn trim_events(&mut self, platform_id: &Id) -> Result<()> {
        let keep = Duration::from_secs(self.settings().await?.get(&KEEP_EVENT_SECONDS));
        let limit = (Time::now() - keep).0;
        let select = sql!(
            "SELECT id, hash FROM (SELECT id, hash FROM events WHERE time < $1 ORDER BY time, id LIMIT $2) AS old
             ORDER BY id DESC LIMIT 1",
            Time(limit - limit % DAY.as_millis() as i64),
            MAX_TRIMMED,
        );
        if !keep.is_zero()
            && let Some(last) = self.optional::<Mark>(select).await?
        {
            self.run(sql!("DELETE FROM events WHERE id <= $1", last.id)).await?;
            self.emit(TRIMMED, Ownership::shared(platform_id), platform_id, &last);
        }
        Ok(())
    }

    /// Follows the chain from `reached`, and says what is wrong with it.
    async fn walk(&mut self, reached: &mut Mark, checkpoint: Option<&Mark>) -> Result<Option<String>> {
        let head = self.head().await?;
        let goal = Mark { id: head.last_event_id, hash: head.last_event_hash };
        let mut lines = Vec::new().into_iter();
        loop {
            if [Some(&goal), checkpoint].into_iter().flatten().any(|mark| mark.id == reached.id && mark != reached) {
                return Ok(Some(format!("The log up to event {} was rewritten.", reached.id)));
            }
            if reached.id >= goal.id {
                let lost = checkpoint.filter(|mark| mark.id > goal.id);
                return Ok(lost.map(|mark| format!("Events {} to {} are missing.", goal.id + 1, mark.id)));
            }
            if lines.len() == 0 {
                lines = self.events_after::<(Line, Mark)>(reached.id).await?.into_iter();
            }
            match lines.next().filter(|(line, _)| line.id == reached.id + 1) {
                None => return Ok(Some(format!("Event {} is missing.", reached.id + 1))),
                Some((line, mark)) if line.hash_after(&reached.hash) != mark.hash => {
                    return Ok(Some(format!("Event {} was changed.", line.id)));
                }
                Some((_, mark)) => *reached = mark,
            }
        }
    }
}

impl Control {
    pub async fn verify_audit(&self, actor: &Actor, request: VerifyAudit) -> Result<AuditCheck> {
        authorize_here(actor, Permission::AuditReadAll)?;
        let parse = |text: &str| {
            text.trim().split_once(':').and_then(|(id, hash)| Some(Mark { id: id.parse().ok()?, hash: hash.into() }))
        };
        let unreadable = || Fault::invalid("`checkpoint` must be the `head` of an earlier check.");
        let checkpoint = request.checkpoint.map(|text| parse(&text).ok_or_else(unreadable)).transpose()?;
        let mut db = self.store.read(actor);
        loop {
            let start = db.chain_start().await?;
            if checkpoint.as_ref().is_some_and(|mark| mark.id < start.id) {
                return Err(Fault::invalid(format!(
                    "The checkpoint is older than the log, which starts after event {}.",
                    start.id
                )));
            }
            let mut reached = start.clone();
            let fault = db.walk(&mut reached, checkpoint.as_ref()).await?;
            // Retention may have overtaken the walk.
            if fault.is_none() || db.chain_start().await? == start {
                return Ok(AuditCheck {
                    events: reached.id - start.id,
                    head: format!("{}:{}", reached.id, reached.hash),
                    fault,
                });
            }
        }
    }
}
