//! Jobs: durable, leased steps that are safe to repeat. There is at most one of each kind for each subject.

use std::sync::Arc;
use std::time::Duration;

use berth_protocol::{Id, Time};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;

use crate::store::{Db, from_row, sql};
use crate::{Actor, Control, Result, random_bytes};

/// A dead server's jobs are free again after this long.
const LEASE: Duration = Duration::from_secs(10);
const RENEW_EVERY: Duration = Duration::from_secs(3);
/// The table is also read this often, in case a wake-up was lost.
const POLL: Duration = Duration::from_secs(5);
/// At most a quarter of these are pulls, which take long.
const MAX_RUNNING: usize = 32;
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// Makes a sandbox what its row says.
    ConvergeMachine,
    /// Warns that a machine's lifetime ends soon.
    WarnMachine,
    /// Deletes a machine whose lifetime is over.
    ExpireMachine,
    /// Puts a machine to sleep if it has been idle for long enough.
    IdleMachine,
    /// Fetches an image that is pending, or removes an image, snapshot or volume that nothing names.
    ConvergeStored,
}

/// What a job works on, and where it must run.
pub(crate) struct Subject<'a> {
    pub id: &'a Id,
    pub organization_id: &'a Id,
    pub node_id: &'a Id,
}

struct Job {
    kind: Kind,
    subject_id: Id,
    run_at: Time,
    generation: i64,
    /// How often it has failed in a row.
    attempts: u64,
    leased_until: Time,
}

from_row!(Job: kind, subject_id, run_at, generation, attempts, leased_until);

impl Db<'_> {
    /// Asks for a job to run at this time. If it is running now, it runs again afterwards.
    pub async fn enqueue(&mut self, kind: Kind, subject: Subject<'_>, run_at: Time) -> Result<()> {
        self.has_new_jobs = true;
        self.run(sql!(
            "INSERT INTO jobs (kind, subject_id, organization_id, node_id, run_at) VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (kind, subject_id) DO UPDATE SET run_at = $5, generation = jobs.generation + 1, attempts = 0",
            kind,
            subject.id,
            subject.organization_id,
            subject.node_id,
            run_at,
        ))
        .await
        .map(drop)
    }

    pub async fn cancel(&mut self, kind: Kind, subject_id: &Id) -> Result<()> {
        self.run(sql!("DELETE FROM jobs WHERE kind = $1 AND subject_id = $2", kind, subject_id)).await.map(drop)
    }
}

impl Control {
    pub(crate) async fn start_jobs(&self) -> Result<()> {
        // This process has the data folder's lock, so whoever held this node's leases is gone.
        let release =
            sql!("UPDATE jobs SET lease = NULL, leased_until = 0 WHERE node_id = $1", self.data_dir.node_id());
        self.store.change(&Actor::BERTH, release).await?;
        let control = self.clone();
        tokio::spawn(async move {
            let slots = Arc::new(Semaphore::new(MAX_RUNNING));
            loop {
                let pause = control.start_due_jobs(&slots).await.unwrap_or_else(|fault| {
                    tracing::warn!("jobs cannot be started: {fault}");
                    POLL
                });
                _ = tokio::time::timeout(pause.min(POLL), control.store.wakers.jobs.notified()).await;
            }
        });
        Ok(())
    }

    /// Gives the time until the next job may be due.
    async fn start_due_jobs(&self, slots: &Arc<Semaphore>) -> Result<Duration> {
        // Running jobs are among the first, so twice their limit reaches past them.
        let select = sql!(
            "SELECT * FROM jobs WHERE node_id = $1 ORDER BY run_at LIMIT $2",
            self.data_dir.node_id(),
            2 * MAX_RUNNING as u64
        );
        let mut pause = POLL;
        for job in self.store.read(&Actor::BERTH).all::<Job>(select).await? {
            let wait = job.run_at.max(job.leased_until).since(Time::now());
            if !wait.is_zero() {
                pause = pause.min(wait);
            } else if let Ok(slot) = slots.clone().try_acquire_owned()
                && let Some(lease) = self.claim(&job).await?
            {
                let control = self.clone();
                tokio::spawn(async move {
                    control.run_job(&job, &lease).await;
                    drop(slot);
                    control.store.wakers.jobs.notify_one();
                });
            }
        }
        Ok(pause)
    }

    async fn claim(&self, job: &Job) -> Result<Option<String>> {
        let (lease, now) = (hex::encode(random_bytes::<8>()), Time::now());
        let claim = sql!(
            "UPDATE jobs SET lease = $3, leased_until = $4
             WHERE kind = $1 AND subject_id = $2 AND run_at <= $5 AND leased_until <= $5",
            job.kind,
            job.subject_id,
            lease,
            now + LEASE,
            now,
        );
        Ok((self.store.change(&Actor::BERTH, claim).await? == 1).then_some(lease))
    }

    async fn run_job(&self, job: &Job, lease: &String) {
        let work = async {
            match job.kind {
                Kind::ConvergeMachine => self.converge_machine(&job.subject_id, job.attempts).await,
                Kind::WarnMachine => self.warn_machine(&job.subject_id).await,
                Kind::ExpireMachine => self.expire_machine(&job.subject_id).await,
                Kind::IdleMachine => self.idle_machine(&job.subject_id).await,
                Kind::ConvergeStored => self.converge_stored(&job.subject_id, job.attempts).await,
            }
        };
        let outcome = tokio::select! {
            outcome = work => outcome,
            () = self.keep_lease(job, lease) => return,
        };
        if let Err(fault) = &outcome {
            tracing::warn!(kind = ?job.kind, subject = %job.subject_id, "a job failed and will run again: {fault}");
        }
        if let Err(fault) = self.settle(job, lease, outcome.is_ok()).await {
            tracing::warn!("a job's end could not be stored, so it will run again: {fault}");
        }
    }

    /// Returns if the lease has passed to another.
    async fn keep_lease(&self, job: &Job, lease: &String) {
        loop {
            tokio::time::sleep(RENEW_EVERY).await;
            let renew = sql!(
                "UPDATE jobs SET leased_until = $4 WHERE kind = $1 AND subject_id = $2 AND lease = $3",
                job.kind,
                job.subject_id,
                lease,
                Time::now() + LEASE,
            );
            if self.store.change(&Actor::BERTH, renew).await == Ok(0) {
                return;
            }
        }
    }

    async fn settle(&self, job: &Job, lease: &String, succeeded: bool) -> Result<()> {
        let (kind, id, generation) = (job.kind, &job.subject_id, job.generation);
        let retry_at = Time::now() + (FIRST_RETRY * (1 << job.attempts.min(16))).min(LONGEST_RETRY);
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.run(if succeeded {
            sql!(
                "DELETE FROM jobs WHERE kind = $1 AND subject_id = $2 AND lease = $3 AND generation = $4",
                kind,
                id,
                lease,
                generation
            )
        } else {
            sql!(
                "UPDATE jobs SET attempts = attempts + 1, run_at = $5
                 WHERE kind = $1 AND subject_id = $2 AND lease = $3 AND generation = $4",
                kind,
                id,
                lease,
                generation,
                retry_at,
            )
        })
        .await?;
        db.run(sql!(
            "UPDATE jobs SET lease = NULL, leased_until = 0 WHERE kind = $1 AND subject_id = $2 AND lease = $3",
            kind,
            id,
            lease
        ))
        .await?;
        db.commit().await
    }
}
