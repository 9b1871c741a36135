//! Sleep: a machine that nobody uses is paused, and after longer it may be stopped.

use std::time::Duration;

use berth_protocol::api::{MachineActivity, MachineState};
use berth_protocol::link::{Activity, Request};
use berth_protocol::{Id, Time};

use super::{Change, MachineRecord};
use crate::access::{Allowed, Object, Permission, authorize};
use crate::jobs::Kind;
use crate::settings::{STOP_AFTER_SECONDS, WARN_SECONDS};
use crate::store::Db;
use crate::{Actor, Control, Result};

impl Db<'_> {
    /// What is done to an idle machine, and after how long. The stronger comes first.
    async fn idle_steps(&mut self, record: &MachineRecord) -> Result<Vec<(Change, Duration)>> {
        let sleep = record.machine.options.sleep_after_seconds;
        let stop = if sleep > 0 { self.settings().await?.get(&STOP_AFTER_SECONDS) } else { 0 };
        let pause = if record.machine.state == MachineState::Running { sleep } else { 0 };
        let steps = [(Change::Stop, stop), (Change::Pause, pause)].into_iter().filter(|(_, seconds)| *seconds > 0);
        Ok(steps.map(|(change, seconds)| (change, Duration::from_secs(seconds.max(sleep)))).collect())
    }

    /// After how long its users are told that it is about to sleep.
    async fn idle_warning(&mut self, record: &MachineRecord) -> Result<Option<Duration>> {
        let sleep = Duration::from_secs(record.machine.options.sleep_after_seconds);
        if sleep.is_zero() || record.machine.state != MachineState::Running {
            return Ok(None);
        }
        Ok(Some(sleep - Duration::from_secs(self.settings().await?.get(&WARN_SECONDS)).min(sleep / 2)))
    }

    /// Asks for the next look at a machine that has been idle for this long.
    pub(super) async fn schedule_sleep(&mut self, record: &MachineRecord, idle: Duration) -> Result<()> {
        let waits = self.idle_steps(record).await?.into_iter().filter_map(|(_, after)| after.checked_sub(idle));
        let warning = self.idle_warning(record).await?.and_then(|after| after.checked_sub(idle));
        match waits.chain(warning).min() {
            Some(wait) => self.enqueue(Kind::IdleMachine, record.subject(), Time::now() + wait).await,
            None => Ok(()),
        }
    }
}

impl Control {
    async fn last_active(&self, record: &Allowed<MachineRecord>) -> Result<Time> {
        let presence = self.presence(&record.machine.id);
        if record.machine.state == MachineState::Running && !presence.is_asleep() {
            let (activity, _) = self.connect::<Activity>(record, Request::Activity).await?;
            presence.touch_at(Time::now() - Duration::from_millis(activity.idle_ms));
        }
        Ok(presence.touched_at())
    }

    pub(crate) async fn idle_machine(&self, id: &Id) -> Result<()> {
        let record = self.store.read(&Actor::BERTH).machine(id).await?;
        let is_live =
            |record: &MachineRecord| matches!(record.machine.state, MachineState::Running | MachineState::Paused);
        let Some(record) = record.filter(|record| is_live(record) && !record.is_deleted) else { return Ok(()) };
        let active_at = self.last_active(&authorize(&Actor::BERTH, Permission::MachineRead, Some(record))?).await?;
        let (mut db, idle) = (self.store.write(&Actor::BERTH).await?, Time::now().since(active_at));
        let record = db.lock_machine(id).await?;
        let can_pause = self.runtime_in(&mut db, &record.machine.node_id).await?.offer().can_pause;
        let is_possible = |change: &Change| *change == Change::Stop || can_pause;
        let due =
            db.idle_steps(&record).await?.into_iter().find(|(change, after)| idle >= *after && is_possible(change));
        let Some((change, _)) = due.filter(|_| is_live(&record) && record.is_settled()) else {
            let is_near = can_pause && db.idle_warning(&record).await?.is_some_and(|after| idle >= after);
            if is_near && db.is_first_within(&format!("idle {id}"), idle).await? {
                db.emit_machine("machine.idle", &record);
            }
            db.schedule_sleep(&record, idle).await?;
            return db.commit().await;
        };
        let reason = "It was idle. Using it wakes it.".into();
        self.stage_change(&mut db, MachineRecord { is_asleep: true, ..record }, change, Some(reason)).await?;
        let presence = self.presence(id);
        presence.on_sleep();
        // Whoever touches it from now on sees the mark, and waits for this transaction.
        if presence.touched_at() > active_at {
            drop(db);
            let mut db = self.store.write(&Actor::BERTH).await?;
            let record = db.lock_machine(id).await?;
            db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
            db.schedule_sleep(&record, Duration::ZERO).await?;
            return db.commit().await;
        }
        db.commit().await
    }

    pub async fn machine_activity(&self, actor: &Actor, reference: &str) -> Result<MachineActivity> {
        let record = self.store.read(actor).find_machine(reference, Permission::MachineRead).await?;
        let is_running = record.machine.state == MachineState::Running;
        let (active_at, sleep) = (self.last_active(&record).await?, record.machine.options.sleep_after_seconds);
        Ok(MachineActivity {
            idle_seconds: is_running.then(|| Time::now().since(active_at).as_secs()),
            sleeps_at: (is_running && sleep > 0 && self.runtime(&record.machine.node_id).await?.offer().can_pause)
                .then(|| active_at + Duration::from_secs(sleep)),
            viewers: self.viewers_shown_to(actor.member()?, &record.ownership()),
        })
    }

    /// Counts as use, and wakes the machine.
    pub async fn keep_alive(&self, actor: &Actor, reference: &str) -> Result<MachineActivity> {
        let record = self.running_machine(actor, reference).await?;
        self.machine_activity(actor, record.machine.id.as_str()).await
    }
}
