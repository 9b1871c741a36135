//! Batches: one action on many things, as a job. Each item is authorized when its turn comes.

mod choose;
mod command;
mod work;

use std::time::Duration;

use berth_protocol::api::{
    Batch, BatchAction, BatchItem, BatchItemQuery, CommandQuery, CreateBatch, Page, PageQuery, RunState,
};
use berth_protocol::{Code, Id, IdKind, Time};

use crate::access::{Allowed, Object, Ownership, Permission, Sponsor, authorize, authorize_here};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, FromRow, Json, Row, from_row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, new_id};

/// Of one user, that have not ended. Those of schedules do not count.
const MAX_OPEN: u64 = 20;
const KEPT: Duration = DAY.saturating_mul(30);

/// What an item acts on, and its name.
pub(crate) type Target = (String, String);

/// Where a batch stands among others.
#[derive(Default)]
pub(crate) struct Place<'a> {
    pub run_id: Option<&'a Id>,
    /// The batch whose new sandboxes are its items, and when it starts.
    pub after: Option<(&'a Id, Time)>,
}

struct BatchRecord {
    batch: Batch,
    sponsor: Sponsor,
    request: CreateBatch,
    after_id: Option<Id>,
    is_cancelled: bool,
}

impl FromRow for BatchRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let request: CreateBatch = row.json("request")?;
        let batch = Batch {
            id: row.get("id")?,
            action: request.action,
            state: row.get("state")?,
            total: row.get("total")?,
            succeeded: row.get("succeeded")?,
            failed: row.get("failed")?,
            cancelled: row.get("cancelled")?,
            created_at: row.get("created_at")?,
            ended_at: row.get("ended_at")?,
        };
        Ok(Self {
            batch,
            sponsor: row.json("sponsor")?,
            request,
            after_id: row.get("after_id")?,
            is_cancelled: row.get("is_cancelled")?,
        })
    }
}

from_row!(BatchItem: target, name, state, code, detail, made_id, exit_code, output);

impl Object for BatchRecord {
    const NOUN: &str = "batch";

    fn id(&self) -> &Id {
        &self.batch.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::owned(&self.sponsor.organization_id, &self.sponsor.user_id)
    }

    fn seen_with(&self) -> Option<Permission> {
        Some(Permission::MachineManageAny)
    }
}

impl Db<'_> {
    async fn batch(&mut self, id: &str) -> Result<Option<BatchRecord>> {
        self.optional(sql!("SELECT * FROM batches WHERE id = $1", id.to_owned())).await
    }

    async fn find_batch(&mut self, id: &str, permission: Permission) -> Result<Allowed<BatchRecord>> {
        authorize(self.actor, permission, self.batch(id).await?)
    }

    async fn add_items(&mut self, id: &Id, targets: Vec<Target>) -> Result<()> {
        self.run(sql!("UPDATE batches SET total = $2 WHERE id = $1", id, targets.len() as u64)).await?;
        for (number, (target, name)) in (0_u64..).zip(targets) {
            let insert = sql!(
                "INSERT INTO batch_items (batch_id, number, target, name, state) VALUES ($1, $2, $3, $4, $5)",
                id,
                number,
                target,
                name,
                RunState::Pending
            );
            self.run(insert).await?;
        }
        Ok(())
    }

    async fn emit_batch(&mut self, kind: &'static str, id: &Id) -> Result<Batch> {
        let record: BatchRecord = self.one(sql!("SELECT * FROM batches WHERE id = $1", id)).await?;
        self.emit(kind, record.ownership(), id, &record.batch);
        Ok(record.batch)
    }

    pub async fn add_batch(
        &mut self,
        sponsor: &Sponsor,
        request: CreateBatch,
        targets: Vec<Target>,
        place: Place<'_>,
    ) -> Result<Batch> {
        let (id, (after_id, start)) = (new_id(IdKind::Batch), place.after.unzip());
        self.run(sql!(
            "INSERT INTO batches (id, organization_id, owner_id, sponsor, request, run_id, after_id, state, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
            id, sponsor.organization_id, sponsor.user_id, Json(sponsor.clone()), Json(CreateBatch { ids: None, ..request }), place.run_id, after_id,
            if after_id.is_some() { RunState::Pending } else { RunState::Running }, Time::now(),
        ))
        .await?;
        self.add_items(&id, targets).await?;
        self.enqueue(Kind::RunBatch, Subject::apart(&id, &sponsor.organization_id), start.unwrap_or(Time::now()))
            .await?;
        self.emit_batch("batch.created", &id).await
    }

    pub async fn batches_of_run(&mut self, run_id: &Id) -> Result<Vec<Batch>> {
        let records: Vec<BatchRecord> = self.all(sql!("SELECT * FROM batches WHERE run_id = $1", run_id)).await?;
        let mut batches = Vec::from_iter(records.into_iter().map(|record| record.batch));
        batches.sort_by_key(|batch| {
            [BatchAction::Create, BatchAction::Exec, BatchAction::Stop]
                .iter()
                .position(|action| *action == batch.action)
        });
        Ok(batches)
    }

    pub async fn purge_batches(&mut self) -> Result<()> {
        let purge = sql!(
            "DELETE FROM batches WHERE ended_at < $1 AND id NOT IN (SELECT after_id FROM batches WHERE after_id IS NOT NULL)",
            Time::now() - KEPT
        );
        self.run(purge).await.map(drop)
    }
}

impl Control {
    pub async fn create_batch(&self, actor: &Actor, mut request: CreateBatch) -> Result<Batch> {
        let (member, mut db) = (actor.member()?, self.store.write(actor).await?);
        let targets = db.choose_targets(&mut request).await?;
        db.lock_user(&member.user_id).await?;
        let open = sql!(
            "SELECT COUNT(*) AS value FROM batches WHERE owner_id = $1 AND ended_at IS NULL AND run_id IS NULL",
            member.user_id
        );
        if db.one::<u64>(open).await? >= MAX_OPEN {
            return Err(Code::LimitReached
                .because(format!("A user has at most {MAX_OPEN} batches running. Wait, or cancel one.")));
        }
        let batch = db.add_batch(&Sponsor::of(member), request, targets, Place::default()).await?;
        db.commit().await.map(|()| batch)
    }

    pub async fn preview_batch(&self, actor: &Actor, mut request: CreateBatch) -> Result<Page<BatchItem>> {
        let item = |(target, name)| BatchItem {
            target,
            name,
            state: RunState::Pending,
            code: None,
            detail: None,
            made_id: None,
            exit_code: None,
            output: None,
        };
        Ok(Page::whole(self.store.read(actor).choose_targets(&mut request).await?).map(item))
    }

    /// Without those of schedules, which their runs list.
    pub async fn list_batches(&self, actor: &Actor, page: &PageQuery) -> Result<Page<Batch>> {
        let member = authorize_here(actor, Permission::MachineRead)?;
        let select = sql!(
            "SELECT * FROM batches WHERE owner_id = $1 AND organization_id = $2 AND run_id IS NULL",
            member.user_id,
            member.organization_id
        );
        Ok(self.store.read(actor).page(select, page).await?.map(|record: BatchRecord| record.batch))
    }

    async fn until_batch_ends(&self, id: &Id) -> Result<()> {
        let mut changes = self.changes_of(id);
        while self
            .store
            .read(&Actor::BERTH)
            .batch(id.as_str())
            .await?
            .is_some_and(|record| record.batch.ended_at.is_none())
        {
            changes.next().await;
        }
        Ok(())
    }

    pub async fn get_batch(&self, actor: &Actor, id: &str, query: CommandQuery) -> Result<Batch> {
        let mut db = self.store.read(actor);
        let record = db.find_batch(id, Permission::MachineRead).await?;
        let Some(patience) = query.patience()? else { return Ok(record.into_inner().batch) };
        let waited = async { Ok(tokio::time::timeout(patience, self.until_batch_ends(record.id())).await) };
        _ = self.while_allowed(actor, <_>::default(), waited).await?;
        Ok(db.find_batch(id, Permission::MachineRead).await?.into_inner().batch)
    }

    pub async fn list_batch_items(
        &self,
        actor: &Actor,
        id: &str,
        filter: BatchItemQuery,
        page: &PageQuery,
    ) -> Result<Page<BatchItem>> {
        let mut db = self.store.read(actor);
        let (record, size) = (db.find_batch(id, Permission::MachineRead).await?, page.size()? as usize);
        let start: u64 = page.position(|cursor| cursor.parse().ok())?.unwrap_or(0);
        let select =
            sql!("SELECT *, number AS value FROM batch_items WHERE batch_id = $1 AND number >= $2", record.id(), start);
        let mut rows: Vec<(BatchItem, u64)> = db
            .all(select.and("state = ", filter.state).then(" ORDER BY number LIMIT ").bind(&(size as u64 + 1)))
            .await?;
        let next_cursor = rows.drain(size.min(rows.len())..).next().map(|(_, number)| number.to_string());
        // What a command has printed is for those who could have run it.
        let shows_output = actor.member()?.has(Permission::TerminalUse);
        Ok(Page { items: rows, next_cursor }
            .map(|(item, _)| BatchItem { output: item.output.filter(|_| shows_output), ..item }))
    }

    /// Items that have begun go on to their end.
    pub async fn cancel_batch(&self, actor: &Actor, id: &str) -> Result<Batch> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_batch(id, Permission::MachineOperate).await?;
        if record.batch.ended_at.is_some() {
            return Ok(record.into_inner().batch);
        }
        let cancel = sql!(
            "UPDATE batch_items SET state = $2 WHERE batch_id = $1 AND state = $3",
            record.id(),
            RunState::Cancelled,
            RunState::Pending
        );
        let count = db.run(cancel).await?;
        db.run(sql!(
            "UPDATE batches SET is_cancelled = 1, cancelled = cancelled + $2 WHERE id = $1",
            record.id(),
            count
        ))
        .await?;
        db.enqueue(Kind::RunBatch, Subject::apart(record.id(), &record.sponsor.organization_id), Time::now()).await?;
        let batch = db.emit_batch("batch.updated", record.id()).await?;
        db.commit().await.map(|()| batch)
    }
}
