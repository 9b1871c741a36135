//! The result of a set-up as a snapshot. It is made in a sandbox that no user can reach, so nothing of theirs gets in.

use berth_protocol::api::{CreateMachine, ImageState, Machine, Placement, RunState};
use berth_protocol::{Code, Id, Time};
use serde_json::json;

use super::Launch;
use super::launch::digest;
use crate::access::KEEPER;
use crate::images::{ImageRecord, Origin};
use crate::jobs::{Kind, Subject};
use crate::machines::MachineRecord;
use crate::store::{Db, Json, from_row, sql};
use crate::throttle::{DAY, MINUTE};
use crate::{Actor, Control, Result};

/// These two are for one organization.
const MAX_BUILDS: u64 = 4;
const MAX_CACHES: u64 = 50;
const KEPT_DAYS: u32 = 7;

struct Build {
    organization_id: Id,
    machine_id: Option<Id>,
    request: CreateMachine,
    launch: Launch,
}

from_row!(Build: organization_id, machine_id; json request, launch);

impl Launch {
    /// An image that is pulled anew has another id, and so gets another cache.
    fn cache_name(&self, record: &MachineRecord) -> String {
        digest(json!([self.outcome(), record.machine.image, record.source_id]))
    }
}

impl Db<'_> {
    /// Moves a new sandbox onto its template's cache, and says whether there is one.
    pub async fn start_from_cache(&mut self, record: &mut MachineRecord, launch: &Launch) -> Result<bool> {
        let take = sql!(
            "UPDATE images SET used_at = $6 WHERE name = $1 AND origin = $2 AND state = $3 AND node_id = $4 AND organization_id = $5 RETURNING *",
            launch.cache_name(record),
            Origin::Cache,
            ImageState::Ready,
            record.machine.node_id,
            record.organization_id,
            Time::now(),
        );
        let Some(cache) = self.optional::<ImageRecord>(take).await? else { return Ok(false) };
        (record.inherited_bytes, record.source_id) = (cache.stack_bytes(), Some(cache.image.id));
        Ok(true)
    }

    /// For sandboxes like this one, on its node. One that fails is not tried again within a minute.
    pub async fn ask_for_cache(&mut self, like: &Machine, launch: &Launch) -> Result<()> {
        let (mut launch, node_id, organization_id) =
            (launch.shared_part(), &like.node_id, &self.actor.member()?.organization_id);
        let id = Id::stored(digest(json!([launch.outcome(), organization_id, node_id])));
        let running = sql!("SELECT COUNT(*) AS value FROM cache_builds WHERE organization_id = $1", organization_id);
        if launch.steps.is_empty()
            || self.one::<u64>(running).await? >= MAX_BUILDS
            || !self.is_first_within(id.as_str(), MINUTE).await?
        {
            return Ok(());
        }
        let placement = Some(Placement {
            node: Some(node_id.to_string()),
            tolerations: self.taints_of(node_id).await?,
            ..<_>::default()
        });
        (launch.recipe.cpu, launch.recipe.memory, launch.recipe.disk) =
            (Some(like.cpu), Some(like.memory), Some(like.disk));
        let insert = sql!(
            "INSERT INTO cache_builds (id, organization_id, request, launch) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
            id,
            organization_id,
            Json(CreateMachine { placement, ..<_>::default() }),
            Json(launch),
        );
        if self.run(insert).await? == 1 {
            self.enqueue(Kind::BuildCache, Subject::apart(&id, organization_id), Time::now()).await?;
        }
        Ok(())
    }

    pub async fn expire_caches(&mut self) -> Result<()> {
        let old = sql!(
            "SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY organization_id ORDER BY used_at DESC) AS place FROM images WHERE origin = $1) AS ranked
             WHERE state <> $2 AND (used_at < $3 OR place > $4)",
            Origin::Cache, ImageState::Pending, Time::now() - DAY * KEPT_DAYS, MAX_CACHES,
        );
        for cache in self.all::<ImageRecord>(old).await? {
            self.delete_image(&cache).await?;
        }
        Ok(())
    }

    /// For an organization or a node that goes. Nobody else could delete what the keeper has there.
    pub async fn clear_keepers(&mut self, place_id: &Id) -> Result<()> {
        let select = |table| {
            sql!("SELECT * FROM ", *KEEPER, place_id)
                .then(table)
                .then(" WHERE owner_id = $1 AND $2 IN (organization_id, node_id)")
        };
        for record in self.all::<MachineRecord>(select("machines")).await? {
            self.mark_deleted(&record).await?;
            self.forget_machine(&record.machine.id).await?;
        }
        for cache in self.all::<ImageRecord>(select("images")).await? {
            self.delete_image(&cache).await?;
        }
        Ok(())
    }

    /// For a job's own sandbox, which may never have been made.
    pub(super) async fn discard_machine(&mut self, id: &Option<Id>) -> Result<()> {
        match self.optional(sql!("SELECT * FROM machines WHERE id = $1", id)).await? {
            Some(record) => self.mark_deleted(&record).await,
            None => Ok(()),
        }
    }
}

impl Control {
    pub(crate) async fn build_cache(&self, id: &Id) -> Result<()> {
        let select = sql!("SELECT * FROM cache_builds WHERE id = $1", id);
        let Some(mut build) = self.store.read(&Actor::BERTH).optional::<Build>(select).await? else { return Ok(()) };
        let keeper = self.keeper(&build.organization_id).await?;
        if let Err(fault) = self.fill_cache(&keeper, id, &mut build).await {
            tracing::warn!(template = build.launch.template.name, "a set-up could not be cached: {fault}");
        }
        let mut db = self.store.write(&keeper).await?;
        db.discard_machine(&build.machine_id).await?;
        db.run(sql!("DELETE FROM cache_builds WHERE id = $1", id)).await?;
        db.commit().await
    }

    async fn fill_cache(&self, keeper: &Actor, id: &Id, build: &mut Build) -> Result<()> {
        let builder_id = match build.machine_id.clone() {
            Some(builder_id) => builder_id,
            None => {
                let mut db = self.store.write(keeper).await?;
                let builder = self.stage_sandbox(&mut db, build.request.clone(), Some(&build.launch)).await?;
                if builder.options.template.is_some_and(|template| template.setup == RunState::Succeeded) {
                    // The cache is there already.
                    return Ok(());
                }
                db.run(sql!("UPDATE cache_builds SET machine_id = $2 WHERE id = $1", id, builder.id)).await?;
                db.commit().await?;
                build.machine_id.insert(builder.id).clone()
            }
        };
        if self.until_set_up(&builder_id).await? != RunState::Succeeded {
            return Err(Code::CannotStart.because("a step has failed"));
        }
        let mut db = self.store.write(keeper).await?;
        let name = build.launch.cache_name(&db.lock_machine(&builder_id).await?);
        let snapshot_id =
            match db.optional(sql!("SELECT id AS value FROM images WHERE machine_id = $1", builder_id)).await? {
                Some(asked_before) => asked_before,
                None => db.ask_for_snapshot(&builder_id, Origin::Cache, name).await?,
            };
        db.commit().await?;
        self.outcome_of(keeper, &snapshot_id).await.map(drop)
    }
}
