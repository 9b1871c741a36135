//! Jobs: durable, leased steps that are safe to repeat. There is at most one of each kind for each subject.

use std::cell::Cell;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use berth_protocol::api::{CommandStage, NodeCommand};
use berth_protocol::{Code, Id, Time};
use berth_telemetry::{Timing, continue_trace, current_trace};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use tracing::Instrument;

use crate::settings::STUCK_SECONDS;
use crate::store::{Db, FromRow, Json, Row, Sql, from_row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, random_bytes};

/// A dead server's jobs are free again after this long.
const LEASE: Duration = Duration::from_secs(10);
const RENEW_EVERY: Duration = Duration::from_secs(3);
/// The table is also read this often, in case a wake-up was lost.
const POLL: Duration = Duration::from_secs(5);
/// At most a quarter of these are pulls, which take long.
const MAX_RUNNING: usize = 32;
/// For each kind that runs apart, so that batches which wait for set-ups never keep those from running.
const MAX_RUNNING_APART: usize = 500;
const SHOWN_COMMANDS: u64 = 100;
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(60);

static TIMING: LazyLock<Timing> = LazyLock::new(|| Timing::new("job_duration_seconds", "Runs of jobs"));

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
    /// Stops the sandboxes of a node that is drained.
    DrainNode,
    /// Ends a share whose time is over, and closes the terminals that its attendees opened.
    SettleShare,
    /// Makes a recording's new chunks searchable.
    IndexRecording,
    /// Removes a recording that is hidden or has expired, with its chunks.
    RemoveRecording,
    /// Stores how much a volume holds.
    MeasureVolume,
    /// Brings statuses in line with limits that have changed.
    ReviewQuotas,
    /// Renews or ends a subscription whose time has come.
    RenewSubscription,
    /// Asks Stripe about an organization, and tells it of the usage.
    SyncBilling,
    /// Asks for that each hour. A job of its own, so that it never puts off one that a webhook has asked for.
    PollStripe,
    /// Grows or shrinks a sandbox, as its template says.
    SizeMachine,
    /// Runs the steps of a sandbox's template.
    SetUpMachine,
    /// Runs a template's set-up in a sandbox of its own, and keeps the result.
    BuildCache,
    TestTemplate,
    /// Brings a warm pool to its size.
    TendPool,
    SyncCatalog,
    FireSchedule,
    RunBatch,
    /// Sends what is due to one webhook.
    DeliverEvents,
    /// Hands a plugin the events that wait for it.
    RunPlugin,
    /// Sends the notifications that are due by email.
    SendEmail,
    /// Tells of a host or node that has not come back.
    ReportOffline,
    CheckAlertRules,
}

/// Those that may wait for long, and for other jobs. They need no link either, and have slots of their own.
const RUN_APART: [Kind; 10] = [
    Kind::SetUpMachine,
    Kind::BuildCache,
    Kind::TestTemplate,
    Kind::TendPool,
    Kind::SyncCatalog,
    Kind::FireSchedule,
    Kind::RunBatch,
    Kind::DeliverEvents,
    Kind::RunPlugin,
    Kind::SendEmail,
];

/// Those that need no link to a node.
const RUN_ANYWHERE: [Kind; 11] = [
    Kind::ExpireMachine,
    Kind::DrainNode,
    Kind::SettleShare,
    Kind::IndexRecording,
    Kind::RemoveRecording,
    Kind::ReviewQuotas,
    Kind::RenewSubscription,
    Kind::SyncBilling,
    Kind::PollStripe,
    Kind::ReportOffline,
    Kind::CheckAlertRules,
];

tokio::task_local! {
    /// The job at hand, until its node has acknowledged it.
    static UNACKNOWLEDGED: Cell<Option<(Kind, Id)>>;
}

/// What a job works on, and where it must run.
pub(crate) struct Subject<'a> {
    pub id: &'a Id,
    pub organization_id: &'a Id,
    pub node_id: &'a Id,
}

impl<'a> Subject<'a> {
    /// An organization or the platform, for a job that needs no node.
    pub fn anywhere(id: &'a Id) -> Self {
        Self { id, organization_id: id, node_id: id }
    }

    /// For a job that runs apart, and so stands in no node's queue.
    pub fn apart(id: &'a Id, organization_id: &'a Id) -> Self {
        Self { id, organization_id, node_id: id }
    }
}

struct Job {
    kind: Kind,
    subject_id: Id,
    node_id: Id,
    run_at: Time,
    generation: i64,
    /// How often it has failed in a row.
    attempts: u64,
    leased_until: Time,
    trace: Option<String>,
}

from_row!(Job: kind, subject_id, node_id, run_at, generation, attempts, leased_until, trace);

impl FromRow for NodeCommand {
    fn from_row(row: &Row) -> Result<Self> {
        let (fault, progress): (Option<String>, u64) = (row.json("fault")?, row.get("progress")?);
        let stages = [CommandStage::Pending, CommandStage::Sent, CommandStage::Acknowledged];
        let stage = stages.get(progress as usize).copied().unwrap_or(if fault.is_some() {
            CommandStage::Failed
        } else {
            CommandStage::Completed
        });
        Ok(Self {
            kind: row.get("kind")?,
            subject_id: row.get("subject_id")?,
            stage,
            attempts: row.get("attempts")?,
            fault,
            time: row.get("time")?,
        })
    }
}

impl Db<'_> {
    /// Asks for a job to run at this time. If it is running now, it runs again afterwards.
    pub async fn enqueue(&mut self, kind: Kind, subject: Subject<'_>, run_at: Time) -> Result<()> {
        self.ask_for_job(kind, subject, run_at, "$5").await
    }

    /// Likewise, but one that is waiting is not put off.
    pub async fn enqueue_by(&mut self, kind: Kind, subject: Subject<'_>, run_at: Time) -> Result<()> {
        self.ask_for_job(
            kind,
            subject,
            run_at,
            "CASE WHEN jobs.lease IS NULL AND jobs.run_at < $5 THEN jobs.run_at ELSE $5 END",
        )
        .await
    }

    async fn ask_for_job(
        &mut self,
        kind: Kind,
        subject: Subject<'_>,
        run_at: Time,
        new_time: &'static str,
    ) -> Result<()> {
        self.has_new_jobs = true;
        let insert = sql!(
            "INSERT INTO jobs (kind, subject_id, organization_id, node_id, run_at, trace) VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (kind, subject_id) DO UPDATE SET node_id = $4, trace = CASE WHEN jobs.lease IS NULL THEN COALESCE($6, jobs.trace) ELSE $6 END,
               generation = jobs.generation + 1, attempts = 0, run_at = ",
            kind,
            subject.id,
            subject.organization_id,
            subject.node_id,
            run_at,
            // What waits for its time is no part of the request.
            current_trace().filter(|_| run_at <= Time::now()),
        );
        self.run(insert.then(new_time)).await.map(drop)
    }

    /// Those that are due, then the latest that have ended.
    pub async fn commands_of(&mut self, node_id: &Id) -> Result<Vec<NodeCommand>> {
        let due = sql!(
            "SELECT *, run_at AS time, 'null' AS fault, CASE WHEN leased_until > $2 THEN 1 + is_acknowledged ELSE 0 END AS progress
             FROM jobs WHERE node_id = $1 AND (run_at <= $2 OR attempts > 0) ORDER BY run_at LIMIT $3",
            node_id, Time::now(), SHOWN_COMMANDS,
        );
        let ended = sql!(
            "SELECT *, CAST(3 AS BIGINT) AS progress FROM finished_jobs WHERE node_id = $1 ORDER BY time DESC LIMIT $2",
            node_id,
            SHOWN_COMMANDS
        );
        Ok([self.all(due).await?, self.all(ended).await?].concat())
    }

    pub async fn purge_finished_jobs(&mut self) -> Result<()> {
        self.run(sql!("DELETE FROM finished_jobs WHERE time < $1", Time::now() - DAY)).await.map(drop)
    }

    pub async fn cancel(&mut self, kind: Kind, subject_id: &Id) -> Result<()> {
        self.run(sql!("DELETE FROM jobs WHERE kind = $1 AND subject_id = $2", kind, subject_id)).await.map(drop)
    }
}

impl Control {
    pub(crate) async fn start_jobs(&self) -> Result<()> {
        // This process has the data folder's lock, so whoever held the leases of this server's nodes is gone.
        let release = sql!(
            "UPDATE jobs SET lease = NULL, leased_until = 0 WHERE node_id IN (SELECT id FROM nodes WHERE $1 IN (id, server_id)) OR $2 = 0",
            self.own_id(),
            self.store.is_shared()
        );
        self.store.change(&Actor::BERTH, release).await?;
        let control = self.clone();
        tokio::spawn(async move {
            let (slots, apart) =
                (Arc::new(Semaphore::new(MAX_RUNNING)), RUN_APART.map(|_| Arc::new(Semaphore::new(MAX_RUNNING_APART))));
            loop {
                let pause = control.start_due_jobs(&slots, &apart).await.unwrap_or_else(|fault| {
                    tracing::warn!("jobs cannot be started: {fault}");
                    POLL
                });
                _ = tokio::time::timeout(pause.min(POLL), control.store.wakers.jobs.notified()).await;
            }
        });
        Ok(())
    }

    /// Gives the time until the next job may be due.
    async fn start_due_jobs(&self, slots: &Arc<Semaphore>, apart: &[Arc<Semaphore>]) -> Result<Duration> {
        // Running jobs are among the first, so twice their limit reaches past them.
        let (own_id, reach, mut db) = (self.own_id(), 2 * MAX_RUNNING as u64, self.store.read(&Actor::BERTH));
        let own = sql!("SELECT * FROM jobs WHERE node_id = $1 ORDER BY run_at LIMIT $2", own_id, reach);
        // A node's jobs run where its link is, and wait while it has none. Those that need no link run anywhere.
        let others = sql!(
            "SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY node_id ORDER BY run_at) AS place FROM jobs
               WHERE (node_id < $1 OR node_id > $1) AND run_at <= $3
                 AND (EXISTS (SELECT 1 FROM nodes WHERE id = node_id AND server_id = $1) OR kind",
            own_id,
            reach,
            Time::now() + POLL,
        );
        let others = others.among(RUN_ANYWHERE.into_iter().chain(RUN_APART)).then(")) AS ranked WHERE place <= $2");
        let mut pause = POLL;
        for job in db.all::<Job>(own).await?.into_iter().chain(db.all(others).await?) {
            let slots = match self.links.get(&job.node_id) {
                Some(link) => link.job_slots.clone(),
                None if job.node_id == *own_id || RUN_ANYWHERE.contains(&job.kind) => slots.clone(),
                None => match RUN_APART.iter().position(|kind| *kind == job.kind) {
                    Some(index) => apart[index].clone(),
                    None => continue,
                },
            };
            let wait = job.run_at.max(job.leased_until).since(Time::now());
            if !wait.is_zero() {
                pause = pause.min(wait);
            } else if let Ok(slot) = slots.try_acquire_owned()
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
            "UPDATE jobs SET lease = $3, leased_until = $4, is_acknowledged = 0
             WHERE kind = $1 AND subject_id = $2 AND run_at <= $5 AND leased_until <= $5",
            job.kind,
            job.subject_id,
            lease,
            now + LEASE,
            now,
        );
        Ok((self.store.change(&Actor::BERTH, claim).await? == 1).then_some(lease))
    }

    /// For a job that works off a queue: asks for it at the time that a query gives, if it gives one.
    pub(crate) async fn run_again_at(
        &self,
        kind: Kind,
        subject: Subject<'_>,
        next: Sql,
        not_before: Time,
    ) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        // With its row held, nobody can ask for an earlier time between the look and the answer.
        db.run(sql!("UPDATE jobs SET kind = kind WHERE kind = $1 AND subject_id = $2", kind, subject.id)).await?;
        let Some(time) = db.one::<Option<Time>>(next).await? else { return Ok(()) };
        db.enqueue(kind, subject, time.max(not_before)).await?;
        db.commit().await
    }

    pub(crate) async fn note_acknowledgement(&self) {
        if let Ok(Some((kind, id))) = UNACKNOWLEDGED.try_with(Cell::take) {
            let note = sql!("UPDATE jobs SET is_acknowledged = 1 WHERE kind = $1 AND subject_id = $2", kind, id);
            _ = self.store.change(&Actor::BERTH, note).await;
        }
    }

    async fn work_on(&self, Job { kind, subject_id: id, node_id, attempts, .. }: &Job) -> Result<()> {
        match kind {
            Kind::ConvergeMachine if node_id == self.own_id() => self.converge_machine(id, node_id, *attempts).await,
            // An agent finishes what it has begun before it takes the same call again.
            Kind::ConvergeMachine => {
                let limit = self.store.read(&Actor::BERTH).settings().await?.get(&STUCK_SECONDS);
                let stuck = |_| Code::Unavailable.because(format!("The node has not finished in {limit} s."));
                tokio::time::timeout(Duration::from_secs(limit), self.converge_machine(id, node_id, *attempts))
                    .await
                    .map_err(stuck)?
            }
            Kind::WarnMachine => self.warn_machine(id).await,
            Kind::ExpireMachine => self.expire_machine(id).await,
            Kind::IdleMachine => self.idle_machine(id).await,
            Kind::ConvergeStored => self.converge_stored(id, node_id, *attempts).await,
            Kind::DrainNode => self.stop_sandboxes_of_drained(id).await,
            Kind::SettleShare => self.settle_share(id).await,
            Kind::IndexRecording => self.index_recording(id).await,
            Kind::RemoveRecording => self.remove_recording(id).await,
            Kind::MeasureVolume => self.measure_volume(id, node_id).await,
            Kind::ReviewQuotas => self.review_quotas(id).await,
            Kind::RenewSubscription => self.renew_subscription(id).await,
            Kind::PollStripe => self.poll_stripe(id).await,
            Kind::SyncBilling => self.sync_billing(id).await,
            Kind::SizeMachine => Box::pin(self.size_machine(id)).await,
            Kind::SetUpMachine => Box::pin(self.set_up_machine(id)).await,
            Kind::BuildCache => Box::pin(self.build_cache(id)).await,
            Kind::TestTemplate => Box::pin(self.test_template(id)).await,
            Kind::TendPool => Box::pin(self.tend_pool(id)).await,
            Kind::SyncCatalog => Box::pin(self.sync_catalog(id)).await,
            Kind::FireSchedule => Box::pin(self.fire_schedule(id)).await,
            Kind::RunBatch => Box::pin(self.run_batch(id)).await,
            Kind::DeliverEvents => Box::pin(self.deliver_events(id)).await,
            Kind::RunPlugin => Box::pin(self.run_plugin(id)).await,
            Kind::SendEmail => Box::pin(self.send_due_email()).await,
            Kind::ReportOffline => Box::pin(self.report_offline(id)).await,
            Kind::CheckAlertRules => Box::pin(self.check_alert_rules()).await,
        }
    }

    async fn run_job(&self, job: &Job, lease: &String) {
        let work = UNACKNOWLEDGED.scope(Cell::new(Some((job.kind, job.subject_id.clone()))), self.work_on(job));
        let (kind, started) = (crate::text::name_of(&job.kind), Instant::now());
        let span = tracing::info_span!("job", otel.name = kind, subject = %job.subject_id);
        let outcome = tokio::select! {
            outcome = work.instrument(continue_trace(span, job.trace.as_deref())) => outcome,
            () = self.keep_lease(job, lease) => return,
        };
        let result = if outcome.is_ok() { "ok" } else { "failed" };
        TIMING.record(vec![("kind", kind), ("result", result.into())], started.elapsed());
        if let Err(fault) = &outcome {
            tracing::warn!(kind = ?job.kind, subject = %job.subject_id, "a job failed and will run again: {fault}");
        }
        if let Err(fault) = self.settle(job, lease, outcome).await {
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

    async fn settle(&self, job: &Job, lease: &String, outcome: Result<()>) -> Result<()> {
        let (kind, id, generation) = (job.kind, &job.subject_id, job.generation);
        let retry_at = Time::now() + (FIRST_RETRY * (1 << job.attempts.min(16))).min(LONGEST_RETRY);
        let mut db = self.store.write(&Actor::BERTH).await?;
        if job.node_id != *self.own_id() && matches!(kind, Kind::ConvergeMachine | Kind::ConvergeStored) {
            let fault = Json(outcome.as_ref().err().map(ToString::to_string));
            db.run(sql!(
                "INSERT INTO finished_jobs VALUES ($1, $2, $3, $4, $5, $6)",
                job.node_id,
                kind,
                id,
                job.attempts,
                fault,
                Time::now()
            ))
            .await?;
        }
        db.run(if outcome.is_ok() {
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
