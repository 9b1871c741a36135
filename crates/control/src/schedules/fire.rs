//! A run's row, its batches and the next time are stored together, so it fires once whichever server gets there.

use std::time::Duration;

use berth_protocol::api::{BatchAction, CreateBatch, CreateMachine, Page, PageQuery, ScheduleRun};
use berth_protocol::{Id, IdKind, Time};

use super::{ScheduleRecord, sandbox_of, select};
use crate::access::Object;
use crate::batches::Place;
use crate::store::{Db, FromRow, Row, sql};
use crate::throttle::{HOUR, MINUTE};
use crate::{Actor, Control, Result, new_id};

/// A run still starts this long after its time. A later one is missed.
const GRACE: Duration = MINUTE.saturating_mul(15);
const KEPT_RUNS: u64 = 200;

impl FromRow for ScheduleRun {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            due_at: row.get("due_at")?,
            fault: row.get("fault")?,
            batches: Vec::new(),
            created_at: row.get("created_at")?,
        })
    }
}

impl Db<'_> {
    /// `None` if that time has had its run, as after a change of a schedule that had been pre-warmed.
    async fn add_run(&mut self, schedule_id: &Id, due_at: Time, fault: Option<String>) -> Result<Option<Id>> {
        let id = new_id(IdKind::Run);
        // A missed one is listed below the one that follows it at once.
        let created_at = if fault.is_some() { due_at } else { Time::now() };
        let insert = sql!(
            "INSERT INTO schedule_runs VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING",
            id,
            schedule_id,
            due_at,
            fault,
            created_at
        );
        Ok((self.run(insert).await? == 1).then_some(id))
    }

    async fn start_run(&mut self, record: &ScheduleRecord, run_id: &Id, due: Time) -> Result<()> {
        let (ScheduleRecord { schedule, sponsor, .. }, later) = (record, |seconds| due + Duration::from_secs(seconds));
        let rules = &schedule.rules;
        let machine = CreateMachine {
            labels: Some([("schedule".into(), schedule.id.to_string())].into()),
            ttl_seconds: rules.delete_after_seconds.map(|seconds| later(seconds).since(Time::now()).as_secs().max(1)),
            ..sandbox_of(rules)
        };
        let targets = match &rules.group {
            Some(group) => self.members_of(&sponsor.organization_id, &Id::stored(group.clone())).await?,
            None => vec![(sponsor.user_id.to_string(), self.account(&sponsor.user_id).await?.label().into())],
        };
        let create = CreateBatch {
            action: BatchAction::Create,
            group: rules.group.clone(),
            machine: Some(machine),
            ..<_>::default()
        };
        let first =
            self.add_batch(sponsor, create, targets, Place { run_id: Some(run_id), ..Place::default() }).await?.id;
        let exec = |script: &String| {
            let (command, timeout_seconds) = (
                Some(vec!["sh".into(), "-c".into(), script.clone()]),
                rules.stop_after_seconds.or(Some(HOUR.as_secs())),
            );
            (
                CreateBatch {
                    action: BatchAction::Exec,
                    command,
                    timeout_seconds: timeout_seconds.min(Some(HOUR.as_secs() * 24)),
                    ..<_>::default()
                },
                due,
            )
        };
        let stop = |seconds| (CreateBatch { action: BatchAction::Stop, ..<_>::default() }, later(seconds));
        for (request, time) in
            [rules.command.as_ref().map(exec), rules.stop_after_seconds.map(stop)].into_iter().flatten()
        {
            self.add_batch(sponsor, request, Vec::new(), Place { run_id: Some(run_id), after: Some((&first, time)) })
                .await?;
        }
        Ok(())
    }
}

impl Control {
    pub(crate) async fn fire_schedule(&self, id: &Id) -> Result<()> {
        let (mut db, now) = (self.store.write_access(&Actor::BERTH).await?, Time::now());
        let Some(record) = db.optional::<ScheduleRecord>(select().and("id = ", Some(id))).await? else { return Ok(()) };
        let Some(planned) = record.schedule.next_run_at else { return Ok(()) };
        if planned - record.prewarm() > now {
            return db.plan_schedule(id, Time(planned.0 - 1000)).await.and(db.commit().await);
        }
        // Of several that are due, only the latest starts, and none whose sandboxes would be stopped at once.
        let rules = &record.schedule.rules;
        let patience = rules
            .stop_after_seconds
            .or(rules.delete_after_seconds)
            .map_or(GRACE, |seconds| GRACE.min(Duration::from_secs(seconds)));
        let latest =
            record.timing.runs_after(now - patience).take_while(|run| *run <= now).last().filter(|run| *run >= planned);
        let due = latest.or((planned > now).then_some(planned));
        if due != Some(planned) {
            let fault = "The server was not running in time, so this run was missed, with any others before the next one listed.";
            db.add_run(id, planned, Some(fault.into())).await?;
            db.emit_schedule("schedule.missed", &record);
        }
        if let Some(due) = due
            && let Some(run_id) = db.add_run(id, due, None).await?
        {
            db.start_run(&record, &run_id, due).await?;
            db.emit_schedule("schedule.fired", &record);
        }
        db.plan_schedule(id, planned.max(now)).await?;
        let old = sql!(
            "DELETE FROM schedule_runs WHERE schedule_id = $1 AND id NOT IN (SELECT id FROM schedule_runs WHERE schedule_id = $1 ORDER BY due_at DESC LIMIT $2)",
            id,
            KEPT_RUNS,
        );
        db.run(old).await?;
        db.commit().await
    }

    pub async fn list_schedule_runs(
        &self,
        actor: &Actor,
        reference: &str,
        page: &PageQuery,
    ) -> Result<Page<ScheduleRun>> {
        let mut db = self.store.read(actor);
        let record = db.find_schedule(reference).await?;
        let mut runs: Page<ScheduleRun> =
            db.page(sql!("SELECT * FROM schedule_runs WHERE schedule_id = $1", record.id()), page).await?;
        for run in &mut runs.items {
            run.batches = db.batches_of_run(&run.id).await?;
        }
        Ok(runs)
    }
}
