//! A machine's lifetime: its warning, its end, and putting both off.

use std::time::Duration;

use berth_protocol::api::{ExtendMachine, Machine, MachineState};
use berth_protocol::link::{Done, Request};
use berth_protocol::{Fault, Id, Time};

use super::MachineRecord;
use crate::access::{Permission, authorize};
use crate::jobs::Kind;
use crate::settings::{Rule, Settings, TTL_RANGE, WARN_SECONDS};
use crate::store::Db;
use crate::{Actor, Control, Result};

impl Db<'_> {
    pub(super) async fn schedule_end(&mut self, settings: &Settings, record: &MachineRecord) -> Result<()> {
        let Some(end) = record.machine.expires_at else {
            self.cancel(Kind::WarnMachine, &record.machine.id).await?;
            return self.cancel(Kind::ExpireMachine, &record.machine.id).await;
        };
        let notice = Duration::from_secs(settings.get(&WARN_SECONDS)).min(end.since(Time::now()) / 2);
        self.enqueue(Kind::WarnMachine, record.subject(), end - notice).await?;
        self.enqueue(Kind::ExpireMachine, record.subject(), end).await
    }
}

impl Control {
    pub async fn extend_machine(&self, actor: &Actor, reference: &str, request: ExtendMachine) -> Result<Machine> {
        let mut db = self.store.write(actor).await?;
        let id = db.find_machine(reference, Permission::MachineOperate).await?.into_inner().machine.id;
        TTL_RANGE.check("seconds", &request.seconds)?;
        let (settings, mut record) = (db.settings().await?, db.lock_machine(&id).await?);
        record.must_be_sandbox()?;
        let before = record.machine.clone();
        let end = before.expires_at.ok_or_else(|| Fault::invalid("The machine has no end to put off."))?;
        record.machine.expires_at = Some(end + Duration::from_secs(request.seconds));
        db.save_machine(&record).await?;
        db.schedule_end(&settings, &record).await?;
        db.emit_update(before, &record);
        db.commit().await?;
        Ok(record.shown_to(actor.member()?))
    }

    pub(crate) async fn warn_machine(&self, id: &Id) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let Some(record) = db.machine(id).await?.filter(|record| !record.is_deleted) else { return Ok(()) };
        db.emit_machine("machine.expiring", &record);
        db.commit().await?;
        if let Some(end) = record.machine.expires_at.filter(|_| record.machine.state == MachineState::Running) {
            let left = match end.since(Time::now()).as_secs_f64().round() as u64 {
                seconds @ ..120 => format!("{seconds} s"),
                seconds => format!("{} minutes", seconds / 60),
            };
            let text = format!("Berth deletes this sandbox in {left}, unless its lifetime is extended.");
            _ = self
                .connect::<Done>(
                    &authorize(&Actor::BERTH, Permission::TerminalUse, Some(record))?,
                    Request::Announce { text },
                )
                .await;
        }
        Ok(())
    }

    pub(crate) async fn expire_machine(&self, id: &Id) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        if db.machine(id).await?.is_some_and(|record| !record.is_deleted) {
            // It may have been extended since this job was due.
            let mut record = db.lock_machine(id).await?;
            record.machine.reason = Some("Its lifetime is over.".into());
            if record.machine.expires_at.is_some_and(|end| end <= Time::now()) {
                db.mark_deleted(&record).await?;
            }
        }
        db.commit().await
    }
}
