//! Warm pools: sandboxes that the keeper starts ahead. One leaves its pool for its first user, and never returns.

use std::time::Duration;

use berth_protocol::api::{CreateMachine, Level, MachineState, RunState, ScaleWarmPool, WarmPool, WarmPoolRules};
use berth_protocol::{Fault, Id, IdKind, Time};
use serde_json::json;

use super::launch::digest;
use super::{Launch, scaling};
use crate::access::{Object, Ownership, Permission};
use crate::jobs::{Kind, Subject};
use crate::machines::MachineRecord;
use crate::store::{Db, FromRow, Json, Row, sql};
use crate::throttle::MINUTE;
use crate::{Actor, Control, Result, new_id};

/// In all pools of one organization.
const MAX_POOLED: u64 = 1000;
const LOOK_EVERY: Duration = Duration::from_secs(10);
/// Lets the first prompt of the sandbox that was taken come before its successor starts.
const REFILL_AFTER: Duration = Duration::from_millis(250);

pub(super) struct PoolRecord {
    pub pool: WarmPool,
    pub organization_id: Id,
}

impl FromRow for PoolRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let pool = WarmPool {
            id: row.get("id")?,
            template_id: row.get("template_id")?,
            rules: row.json("rules")?,
            size: row.get("size")?,
            ready: 0,
            starting: 0,
            fault: row.get("fault")?,
            history: row.json("history")?,
        };
        Ok(Self { pool, organization_id: row.get("organization_id")? })
    }
}

/// A hash of all that cannot be changed in a sandbox that runs.
fn shape(launch: &Launch, request: &CreateMachine) -> String {
    let CreateMachine { gpus, network, volumes, persistent_home, read_only_root, no_exec_tmp, placement, .. } = request;
    let flags = [persistent_home, read_only_root, no_exec_tmp].map(|flag| flag.unwrap_or(false));
    let (network, volumes, placement) = (
        network.clone().unwrap_or_default(),
        volumes.clone().unwrap_or_default(),
        placement.clone().unwrap_or_default(),
    );
    digest(json!([launch.outcome(), gpus, network, volumes, flags, placement]))
}

fn setup_of(record: &MachineRecord) -> Option<RunState> {
    record.machine.options.template.as_ref().map(|template| template.setup)
}

fn is_ready(record: &MachineRecord) -> bool {
    record.machine.state == MachineState::Running
        && record.is_settled()
        && setup_of(record) == Some(RunState::Succeeded)
}

impl Db<'_> {
    /// Each with its shape, oldest first.
    async fn pooled(&mut self, pool_id: &Id) -> Result<Vec<(MachineRecord, String)>> {
        self.all(sql!(
            "SELECT machines.*, shape AS value FROM pooled JOIN machines ON id = machine_id WHERE pool_id = $1 AND deleted_at IS NULL ORDER BY created_at",
            pool_id
        ))
        .await
    }

    /// Notes the demand, and takes a sandbox that suits the request out of the pool.
    pub async fn take_from_pool(&mut self, launch: &Launch, request: &CreateMachine) -> Result<Option<MachineRecord>> {
        let organization_id = &self.actor.member()?.organization_id;
        self.lock_placement().await?;
        let select = sql!(
            "SELECT id AS value FROM warm_pools WHERE organization_id = $1 AND template_id = $2",
            organization_id,
            launch.template.id
        );
        let Some(pool_id) = self.optional::<Id>(select).await? else { return Ok(None) };
        self.run(sql!("INSERT INTO pool_demand VALUES ($1, $2)", pool_id, Time::now())).await?;
        self.enqueue_by(Kind::TendPool, Subject::apart(&pool_id, organization_id), Time::now() + REFILL_AFTER).await?;
        let oldest = sql!(
            "SELECT machines.* FROM pooled JOIN machines ON machines.id = pooled.machine_id JOIN nodes ON nodes.id = node_id
             WHERE pool_id = $1 AND shape = $2 AND state = $3 AND deleted_at IS NULL AND is_cordoned = 0 AND drains_at IS NULL AND server_id IS NOT NULL
             ORDER BY machines.created_at LIMIT 4",
            pool_id, shape(launch, request), MachineState::Running,
        );
        let Some(found) = self.all(oldest).await?.into_iter().find(is_ready) else { return Ok(None) };
        self.run(sql!("DELETE FROM pooled WHERE machine_id = $1", found.id())).await?;
        self.lock_machine(found.id()).await.map(Some)
    }

    /// In one organization, or in all.
    pub(super) async fn empty_pools_of(&mut self, template_id: &Id, organization_id: Option<&Id>) -> Result<()> {
        self.lock_placement().await?;
        let delete = sql!("DELETE FROM warm_pools WHERE template_id = $1", template_id)
            .and("organization_id = ", organization_id);
        for pool_id in self.all::<Id>(delete.then(" RETURNING id AS value")).await? {
            for (record, _) in self.pooled(&pool_id).await? {
                self.mark_deleted(&record).await?;
            }
        }
        Ok(())
    }

    async fn find_pool(&mut self, reference: &str) -> Result<(Id, Option<PoolRecord>)> {
        let template = self.find_template(reference, Permission::TemplateManage, Level::Use).await?;
        let select = sql!(
            "SELECT * FROM warm_pools WHERE organization_id = $1 AND template_id = $2",
            template.organization_id,
            template.id()
        );
        Ok((template.template.id, self.optional(select).await?))
    }

    async fn existing_pool(&mut self, reference: &str) -> Result<PoolRecord> {
        self.find_pool(reference).await?.1.ok_or_else(|| Fault::not_found("warm pool"))
    }

    async fn describe_pool(&mut self, pool: WarmPool) -> Result<WarmPool> {
        let pooled = self.pooled(&pool.id).await?;
        let ready = pooled.iter().filter(|(record, _)| is_ready(record)).count() as u64;
        Ok(WarmPool { ready, starting: pooled.len() as u64 - ready, ..pool })
    }

    /// Stores it, and asks for its job.
    async fn save_pool(&mut self, kind: Option<&'static str>, record: &PoolRecord, next_look: Duration) -> Result<()> {
        let PoolRecord { pool, organization_id } = record;
        self.run(sql!(
            "INSERT INTO warm_pools VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (id) DO UPDATE SET rules = $4, size = $5, fault = $6, history = $7",
            pool.id, organization_id, pool.template_id, Json(pool.rules.clone()), pool.size, pool.fault, Json(pool.history.clone()),
        ))
        .await?;
        let data = json!({ "size": pool.size, "fault": pool.fault, "rules": pool.rules });
        kind.into_iter().for_each(|kind| self.emit(kind, Ownership::shared(organization_id), &pool.template_id, &data));
        self.enqueue(Kind::TendPool, Subject::apart(&pool.id, organization_id), Time::now() + next_look).await
    }

    async fn commit_pool(mut self, kind: &'static str, record: PoolRecord) -> Result<WarmPool> {
        self.save_pool(Some(kind), &record, Duration::ZERO).await?;
        let pool = self.describe_pool(record.pool).await?;
        self.commit().await.map(|()| pool)
    }

    /// Deletes the sandboxes that are spoilt, of another shape or too many. Gives the others, and why any has failed.
    async fn weed_pool(
        &mut self,
        pool: &WarmPool,
        wanted: Option<&String>,
    ) -> Result<(Vec<MachineRecord>, Option<String>)> {
        let (mut kept, mut fault) = (Vec::new(), None);
        for (pooled, shape) in self.pooled(&pool.id).await? {
            let is_up = matches!(pooled.machine.state, MachineState::Creating | MachineState::Running);
            let has_failed =
                pooled.machine.state == MachineState::Failed || setup_of(&pooled) == Some(RunState::Failed);
            if has_failed {
                fault = pooled.machine.reason.clone().or(Some("A step of the template's set-up fails.".into()));
            }
            if is_up && !has_failed && Some(&shape) == wanted && (kept.len() as u64) < pool.size {
                kept.push(pooled);
            } else {
                self.mark_deleted(&pooled).await?;
            }
        }
        Ok((kept, fault))
    }
}

fn request_for(template_id: &Id) -> CreateMachine {
    CreateMachine { template: Some(template_id.to_string()), ..CreateMachine::default() }
}

impl Control {
    /// Whoever changes a pool or takes from it queues here.
    async fn pool_transaction<'a>(&'a self, actor: &'a Actor) -> Result<Db<'a>> {
        let mut db = self.store.write(actor).await?;
        db.lock_placement().await.map(|()| db)
    }

    pub async fn get_warm_pool(&self, actor: &Actor, reference: &str) -> Result<WarmPool> {
        let mut db = self.store.read(actor);
        let record = db.existing_pool(reference).await?;
        db.describe_pool(record.pool).await
    }

    pub async fn set_warm_pool(&self, actor: &Actor, reference: &str, rules: WarmPoolRules) -> Result<WarmPool> {
        let (organization_id, mut db) = (actor.member()?.organization_id.clone(), self.pool_transaction(actor).await?);
        let ((template_id, before), rules) = (db.find_pool(reference).await?, scaling::checked(rules)?);
        // It starts with the parameters' defaults, so it needs them all.
        db.launch_for(&request_for(&template_id)).await?;
        let others = sql!(
            "SELECT * FROM warm_pools WHERE organization_id = $1 AND template_id <> $2",
            organization_id,
            template_id
        );
        let promised: u64 = db.all::<PoolRecord>(others).await?.iter().filter_map(|other| other.pool.rules.max).sum();
        Fault::check_range("max", rules.max.unwrap_or(0), 0, MAX_POOLED.saturating_sub(promised))?;
        let (id, size, history) = before.map_or_else(
            || (new_id(IdKind::Pool), 0, Vec::new()),
            |PoolRecord { pool, .. }| (pool.id, pool.size, pool.history),
        );
        let mut pool = WarmPool { id, template_id, rules, size, ready: 0, starting: 0, fault: None, history };
        scaling::resize(&mut pool, size, "its rules were set");
        db.commit_pool("warm_pool.updated", PoolRecord { pool, organization_id }).await
    }

    pub async fn scale_warm_pool(&self, actor: &Actor, reference: &str, request: ScaleWarmPool) -> Result<WarmPool> {
        let mut db = self.pool_transaction(actor).await?;
        let mut record = db.existing_pool(reference).await?;
        let WarmPoolRules { min, max, .. } = record.pool.rules;
        let (size, reason) = match request.size {
            Some(size) => Fault::check_range("size", size, min, max.unwrap_or(min))
                .map(|()| (size, format!("{} asked", actor.name())))?,
            None => self.next_size(&mut db, &record).await?,
        };
        scaling::resize(&mut record.pool, size, &reason);
        db.commit_pool("warm_pool.scaled", record).await
    }

    pub async fn delete_warm_pool(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.pool_transaction(actor).await?;
        let PoolRecord { pool, organization_id } = db.existing_pool(reference).await?;
        db.empty_pools_of(&pool.template_id, Some(&organization_id)).await?;
        db.emit("warm_pool.deleted", Ownership::shared(&organization_id), &pool.template_id, &json!({}));
        db.commit().await
    }

    /// Applies the rules, weeds, and starts one sandbox if one is lacking.
    pub(crate) async fn tend_pool(&self, id: &Id) -> Result<()> {
        let select = || sql!("SELECT * FROM warm_pools WHERE id = $1", id);
        let Some(known) = self.store.read(&Actor::BERTH).optional::<PoolRecord>(select()).await? else { return Ok(()) };
        let (keeper, request) = (self.keeper(&known.organization_id).await?, request_for(&known.pool.template_id));
        let mut db = self.pool_transaction(&keeper).await?;
        let Some(mut record) = db.optional::<PoolRecord>(select()).await? else { return Ok(()) };
        if scaling::has_cooled_down(&record.pool) {
            let (size, reason) = self.next_size(&mut db, &record).await?;
            scaling::resize(&mut record.pool, size, &reason);
        }
        let (launch, refusal) = match db.launch_for(&request).await {
            Err(fault) if fault.code.is_transient() => return Err(fault),
            Err(fault) => (None, Some(fault.message)),
            Ok(launch) => (launch.map(|launch| launch.shared_part()), None),
        };
        let wanted = launch.as_ref().and_then(|launch| Some(shape(launch, &launch.fill(request.clone()).ok()?)));
        let (kept, failure) = db.weed_pool(&record.pool, wanted.as_ref()).await?;
        // While one runs the set-up itself, the others wait for the cache.
        let (fault, is_setting_up) =
            (refusal.or(failure), kept.iter().any(|pooled| setup_of(pooled) == Some(RunState::Running)));
        let to_start =
            launch.zip(wanted).filter(|_| (kept.len() as u64) < record.pool.size && !is_setting_up && fault.is_none());
        let next_look = match (&fault, &to_start) {
            (Some(_), _) => MINUTE,
            (_, Some(_)) => Duration::ZERO,
            _ if kept.iter().all(is_ready) => LOOK_EVERY,
            _ => REFILL_AFTER * 2,
        };
        let is_full = kept.iter().filter(|pooled| is_ready(pooled)).count() as u64 == record.pool.size;
        record.pool.fault = fault.or(record.pool.fault.take().filter(|_| !is_full));
        let news = [
            (record.pool.size != known.pool.size, "warm_pool.scaled"),
            (record.pool.fault != known.pool.fault, "warm_pool.updated"),
        ];
        db.save_pool(news.into_iter().find_map(|(is_news, kind)| is_news.then_some(kind)), &record, next_look).await?;
        db.commit().await?;
        self.hint(&record.pool.template_id);

        let Some((launch, shape)) = to_start else { return Ok(()) };
        let Err(fault) = self.add_to_pool(&keeper, id, &launch, shape).await else { return Ok(()) };
        let mut db = self.pool_transaction(&keeper).await?;
        if let Some(mut record) = db.optional::<PoolRecord>(select()).await? {
            let is_news = record.pool.fault.replace(fault.message.clone()) != Some(fault.message);
            db.save_pool(is_news.then_some("warm_pool.updated"), &record, MINUTE).await?;
        }
        db.commit().await
    }

    async fn add_to_pool(&self, keeper: &Actor, id: &Id, launch: &Launch, shape: String) -> Result<()> {
        let mut db = self.pool_transaction(keeper).await?;
        let machine = self.stage_sandbox(&mut db, CreateMachine::default(), Some(launch)).await?;
        if machine.options.template.as_ref().is_some_and(|template| template.setup == RunState::Running) {
            db.ask_for_cache(&machine, launch).await?;
        }
        let insert = sql!("INSERT INTO pooled SELECT $1, id, $3 FROM warm_pools WHERE id = $2", machine.id, id, shape);
        if db.run(insert).await? == 1 { db.commit().await } else { Ok(()) }
    }
}
