//! Brings sandboxes to the state that their rows ask for, and notices when they leave it.

use std::collections::HashSet;
use std::sync::{MutexGuard, PoisonError};
use std::time::Duration;

use berth_protocol::api::MachineState;
use berth_protocol::link::{Request, Status};
use berth_protocol::{Id, Time};

use super::MachineRecord;
use crate::access::{Action, Allowed, authorize};
use crate::jobs::{Kind, Subject};
use crate::store::sql;
use crate::{Actor, Control, GuestLink, Result, link};

/// A sandbox that has failed to start this often is given up.
const START_ATTEMPTS: u64 = 3;
const RECONCILE_EVERY: Duration = Duration::from_secs(60);
/// Keeps a guest that dies at once from being started in a tight loop.
const RESTART_DELAY: Duration = Duration::from_millis(250);

impl Control {
    /// The job that makes a sandbox match its row, or its lack of one.
    pub(crate) async fn converge_machine(&self, id: &Id, failures: u64) -> Result<()> {
        let record = self.store.read(&Actor::BERTH).machine(id).await?;
        let Some(record) = record.filter(|record| !record.is_deleted) else { return self.remove_sandbox(id).await };
        if record.machine.state == MachineState::Failed {
            return Ok(());
        }
        let record = authorize(&Actor::BERTH, Action::MachineUse, Some(record))?;
        match self.run_sandbox(record).await {
            Err(fault) if failures + 1 >= START_ATTEMPTS => {
                tracing::error!(machine = %id, "a sandbox could not be started: {fault}");
                self.set_state(id, MachineState::Failed, Some(format!("It could not be started: {fault}"))).await
            }
            outcome => outcome,
        }
    }

    async fn run_sandbox(&self, record: Allowed<MachineRecord>) -> Result<()> {
        let id = record.machine.id.clone();
        if record.machine.state == MachineState::Running && self.runtime.connect(&id).await.is_err() {
            let mut db = self.store.write(&Actor::BERTH).await?;
            let reason = "It had ended, perhaps with its computer. Its files are kept.";
            db.set_state(&id, MachineState::Creating, Some(reason.into())).await?;
            db.forget_terminals(&record).await?;
            db.commit().await?;
        }
        self.runtime.start(&record.spec()).await?;
        let (status, link) = self.connect(&record, Request::Watch).await?;
        self.set_state(&id, MachineState::Running, None).await?;
        if self.watched().insert(id) {
            tokio::spawn(self.clone().watch(record, status, link));
        }
        Ok(())
    }

    async fn remove_sandbox(&self, id: &Id) -> Result<()> {
        self.runtime.delete(id).await?;
        let mut db = self.store.write(&Actor::BERTH).await?;
        if let Some(record) = db.optional(sql!("DELETE FROM machines WHERE id = $1 RETURNING *", id)).await? {
            db.emit_machine("machine.removed", &record);
        }
        db.commit().await
    }

    async fn set_state(&self, id: &Id, state: MachineState, reason: Option<String>) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.set_state(id, state, reason).await?;
        db.commit().await
    }

    /// The job that ends a machine's lifetime.
    pub(crate) async fn expire_machine(&self, id: &Id) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        if let Some(mut record) = db.machine(id).await? {
            record.machine.reason = Some("Its lifetime is over.".into());
            db.mark_deleted(&record).await?;
        }
        db.commit().await
    }

    fn watched(&self) -> MutexGuard<'_, HashSet<Id>> {
        self.watched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Follows a guest's status for as long as it lives, and then has the machine looked at.
    async fn watch(self, record: Allowed<MachineRecord>, mut status: Status, mut link: GuestLink) {
        let mut earlier = Status::default();
        while self.adopt_terminal_states(&record, &earlier, &status).await.is_ok()
            && let Ok(next) = link.reader.next().await.and_then(|frame| link::parse(&frame))
        {
            earlier = std::mem::replace(&mut status, next);
        }
        let id = &record.machine.id;
        self.watched().remove(id);
        let look_again = async {
            let mut db = self.store.write(&Actor::BERTH).await?;
            if db.machine(id).await?.is_some_and(|record| !record.is_deleted) {
                db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now() + RESTART_DELAY).await?;
            }
            db.commit().await
        };
        if let Err(fault) = look_again.await {
            tracing::warn!(machine = %id, "a guest was lost, and is left to the reconciler: {fault}");
        }
    }

    pub(crate) async fn reconcile_forever(self) {
        loop {
            if let Err(fault) = self.reconcile().await {
                tracing::warn!("sandboxes could not be reconciled: {fault}");
            }
            tokio::time::sleep(RECONCILE_EVERY).await;
        }
    }

    /// Adopts the sandboxes that nobody watches, and clears those that have no row.
    async fn reconcile(&self) -> Result<()> {
        // A row is made before its sandbox, so in this order a new sandbox is never taken for an orphan.
        let mut orphans: HashSet<Id> = self.runtime.list().await?.into_iter().collect();
        let node_id = self.data_dir.node_id();
        let mut db = self.store.write(&Actor::BERTH).await?;
        let busy = sql!(
            "SELECT subject_id AS value FROM jobs WHERE node_id = $1 AND kind = $2",
            node_id,
            Kind::ConvergeMachine
        );
        let busy: HashSet<Id> = db.all(busy).await?.into_iter().collect();
        for record in db.all::<MachineRecord>(sql!("SELECT * FROM machines WHERE node_id = $1", node_id)).await? {
            let id = &record.machine.id;
            orphans.remove(id);
            let is_settled = record.machine.state == MachineState::Failed || self.watched().contains(id);
            if !busy.contains(id) && (record.is_deleted || !is_settled) {
                db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
            }
        }
        for id in orphans.difference(&busy) {
            let subject = Subject { id, organization_id: &self.organization_id, node_id };
            db.enqueue(Kind::ConvergeMachine, subject, Time::now()).await?;
        }
        db.commit().await
    }
}
