//! At start and every minute: asks for jobs where the runtime and the database differ, and clears what has lapsed.

use std::collections::HashSet;
use std::time::Duration;

use berth_protocol::api::MachineState;
use berth_protocol::{Id, IdKind, Time};

use crate::jobs::{Kind, Subject};
use crate::machines::MachineRecord;
use crate::settings::KEEP_LOGIN_SECONDS;
use crate::store::{Db, sql};
use crate::{Actor, Control, Result};

const RECONCILE_EVERY: Duration = Duration::from_secs(60);
/// In one round. It bounds what a node can make the server do.
const MAX_ORPHANS: usize = 1000;

impl Db<'_> {
    /// Whether a row still needs a sandbox, an image, a snapshot or a volume.
    pub async fn is_named(&mut self, id: &Id) -> Result<bool> {
        let select = sql!(
            "SELECT id AS value FROM images WHERE id = $1 UNION ALL SELECT id FROM volumes WHERE id = $1
             UNION ALL SELECT id FROM machines WHERE source_id = $1 OR id = $1 LIMIT 1",
            id
        );
        Ok(self.optional::<Id>(select).await?.is_some())
    }
}

impl Control {
    pub(crate) async fn reconcile_forever(self) {
        loop {
            if let Err(fault) = self.reconcile(self.own_id(), false).await {
                tracing::warn!("sandboxes could not be reconciled: {fault}");
            }
            self.clear_uploads().await;
            if let Err(fault) = self.settle_doubtful_shares().await.and(self.collect_running_recordings().await) {
                tracing::warn!("shares and recordings could not be looked over: {fault}");
            }
            if let Err(fault) = self.clear_lapsed().await {
                tracing::warn!("old logins and events could not be cleared: {fault}");
            }
            tokio::time::sleep(RECONCILE_EVERY).await;
        }
    }

    /// For as long as a node's link lasts.
    pub(crate) async fn reconcile_node_forever(&self, node_id: &Id) {
        let mut has_returned = true;
        loop {
            match self.reconcile(node_id, has_returned).await {
                Ok(()) => has_returned = false,
                Err(fault) => tracing::warn!(node = %node_id, "a node could not be reconciled: {fault}"),
            }
            tokio::time::sleep(RECONCILE_EVERY).await;
        }
    }

    async fn clear_lapsed(&self) -> Result<()> {
        self.end_lapsed_logins().await?;
        self.review_licence().await?;
        self.review_new_month().await?;
        let mut db = self.store.write_access(&Actor::BERTH).await?;
        let keep = Duration::from_secs(db.settings().await?.get(&KEEP_LOGIN_SECONDS));
        db.purge_credentials(keep).await?;
        db.purge_attempts().await?;
        db.purge_replies().await?;
        db.purge_finished_jobs().await?;
        db.purge_recording_rules().await?;
        db.expire_images().await?;
        db.expire_caches().await?;
        db.purge_batches().await?;
        db.purge_deliveries().await?;
        db.purge_notifications().await?;
        db.purge_starts_and_alerts().await?;
        db.trim_events(&self.platform_id).await?;
        db.commit().await
    }

    /// Adopts the sandboxes that nobody watches, and clears whatever has no row.
    async fn reconcile(&self, node_id: &Id, has_returned: bool) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        // What failed for want of the link is sent again at once.
        db.has_new_jobs = true;
        db.run(sql!(
            "UPDATE jobs SET attempts = 0, run_at = $2 WHERE node_id = $1 AND attempts > 0 AND $3 = 1",
            node_id,
            Time::now(),
            has_returned
        ))
        .await?;
        db.commit().await?;
        // A row is made first, so in this order nothing new is taken for an orphan.
        let mut orphans: HashSet<Id> = self.runtime(node_id).await?.list().await?.into_iter().collect();
        let mut db = self.store.write(&Actor::BERTH).await?;
        let busy = sql!(
            "SELECT subject_id AS value FROM jobs WHERE node_id = $1 AND kind IN ($2, $3)",
            node_id,
            Kind::ConvergeMachine,
            Kind::ConvergeStored,
        );
        let busy: HashSet<Id> = db.all(busy).await?.into_iter().collect();
        for record in db.all::<MachineRecord>(sql!("SELECT * FROM machines WHERE node_id = $1", node_id)).await? {
            let id = &record.machine.id;
            orphans.remove(id);
            let needs_a_look = match record.machine.state {
                MachineState::Running => {
                    has_returned || !self.presence(id).is_watched() || self.presence(id).is_network_due()
                }
                MachineState::Paused => has_returned,
                state => state == MachineState::Offline,
            };
            if !busy.contains(id) && (record.is_deleted || !record.is_settled() || needs_a_look) {
                db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
            }
        }
        let stored = sql!(
            "SELECT id AS value FROM images WHERE node_id = $1 UNION ALL SELECT id FROM volumes WHERE node_id = $1",
            node_id
        );
        db.all::<Id>(stored).await?.iter().for_each(|id| _ = orphans.remove(id));
        for id in orphans.difference(&busy).take(MAX_ORPHANS.saturating_sub(busy.len())) {
            let kind = if id.is(IdKind::Machine) { Kind::ConvergeMachine } else { Kind::ConvergeStored };
            if !db.is_named(id).await? {
                db.enqueue(kind, Subject { id, organization_id: &self.organization_id, node_id }, Time::now()).await?;
            }
        }
        db.commit().await
    }
}
