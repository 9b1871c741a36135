//! Asking for a state, and waiting for it.

use std::time::Duration;

use berth_protocol::api::{Machine, MachineState, RestoreSnapshot};
use berth_protocol::{Code, Id, Time};

use super::{Interruption, MachineRecord};
use crate::access::{Allowed, Permission};
use crate::jobs::Kind;
use crate::store::Db;
use crate::{Actor, Control, Result};

/// How long a call waits for a machine to get to its state.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// Also resumes, and tries a failed machine again.
    Start,
    /// Like `Start`, but only for a machine that is paused or asleep.
    Resume,
    Pause,
    Stop,
    Restart,
}

fn not_running(machine: &Machine) -> berth_protocol::Fault {
    let (state, reason) = (machine.state, machine.reason.as_deref().unwrap_or_default());
    let sentence = if state == MachineState::Failed {
        "The machine has failed.".into()
    } else {
        format!("The machine is {state}.")
    };
    // Viewers wait for one that is offline to come back.
    if state == MachineState::Offline { Code::Unavailable } else { Code::MachineNotRunning }
        .because(format!("{sentence} {reason}").trim())
}

impl Control {
    /// Returns once it is done.
    pub async fn change_state(&self, actor: &Actor, reference: &str, change: Change) -> Result<Machine> {
        let record = self.store.read(actor).find_machine(reference, Permission::MachineOperate).await?;
        let id = record.must_be_sandbox().map(|()| record.machine.id.clone())?;
        if change == Change::Pause && !self.runtime(&record.machine.node_id).await?.offer().can_pause {
            return Err(Code::Unsupported.because("This server cannot `pause` sandboxes. `berth doctor` says why."));
        }
        self.ask_for(actor, &id, change, None).await?;
        self.finished(actor, &id).await
    }

    /// Returns once it runs with the snapshot's files. Its volumes stay as they are.
    pub async fn restore_machine(&self, actor: &Actor, reference: &str, request: RestoreSnapshot) -> Result<Machine> {
        let id = self.settled_machine(actor, reference, Permission::MachineUpdate).await?.into_inner().machine.id;
        let mut db = self.store.write(actor).await?;
        let (settings, mut record) = (db.settings().await?, db.lock_machine(&id).await?);
        record.must_be_sandbox()?;
        db.lock_placement().await?;
        db.start_from_snapshot(&settings, &mut record, &request.snapshot).await?;
        record.interruption = Some(Interruption::Reset);
        db.emit_machine("machine.restored", &record);
        self.stage_change(&mut db, record, Change::Restart, None).await?;
        db.commit().await?;
        self.finished(actor, &id).await
    }

    pub(crate) async fn ask_for(&self, actor: &Actor, id: &Id, change: Change, reason: Option<String>) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let record = db.lock_machine(id).await?;
        self.stage_change(
            &mut db,
            MachineRecord { is_asleep: record.is_asleep && change == Change::Resume, ..record },
            change,
            reason,
        )
        .await?;
        db.commit().await
    }

    pub(super) async fn stage_change(
        &self,
        db: &mut Db<'_>,
        mut record: MachineRecord,
        change: Change,
        reason: Option<String>,
    ) -> Result<()> {
        let state = record.machine.state;
        let is_down = matches!(state, MachineState::Stopped | MachineState::Failed);
        let is_off = is_down || record.wanted == MachineState::Stopped;
        match change {
            _ if state == MachineState::Offline && !db.actor.is_berth() => return Err(not_running(&record.machine)),
            Change::Pause if is_off => return Err(not_running(&record.machine)),
            Change::Resume if is_off && !record.is_asleep => return Err(not_running(&record.machine)),
            Change::Pause => record.wanted = MachineState::Paused,
            Change::Stop => record.wanted = MachineState::Stopped,
            Change::Start | Change::Resume | Change::Restart => {
                (record.wanted, record.is_asleep) = (MachineState::Running, false);
                self.presence(&record.machine.id).touch();
            }
        }
        if matches!(change, Change::Stop | Change::Restart) && !is_down {
            record.interruption = record.interruption.max(Some(Interruption::Halt));
        }
        if !is_down && state != MachineState::Creating {
            record.machine.reason = reason;
        }
        if is_down && change != Change::Stop {
            let settings = db.settings().await?;
            db.check_room(&record.machine, None).await?;
            record.machine.reason = None;
            if db.has_lost_image(&record).await? {
                self.start_from_image(db, &settings, &mut record).await?;
            }
            db.save_in_state(&mut record, MachineState::Creating).await?;
        } else {
            db.save_machine(&record).await?;
        }
        db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await
    }

    /// A machine, once no change of state is under way.
    pub(crate) async fn settled_machine(
        &self,
        actor: &Actor,
        reference: &str,
        permission: Permission,
    ) -> Result<Allowed<MachineRecord>> {
        let found = self.store.read(actor).find_machine(reference, permission).await?;
        if found.is_settled() {
            return Ok(found);
        }
        let mut changes = self.changes_of(&found.machine.id);
        let settle = async {
            loop {
                let record = self.store.read(actor).find_machine(found.machine.id.as_str(), permission).await?;
                if record.is_settled() {
                    return Ok(record);
                }
                changes.next().await;
            }
        };
        let late = |_| Code::Unavailable.because("The machine is still on its way to its state. Try again shortly.");
        tokio::time::timeout(PATIENCE, settle).await.map_err(late)?
    }

    /// The outcome of a change of state.
    pub(super) async fn finished(&self, actor: &Actor, id: &Id) -> Result<Machine> {
        let record = self.settled_machine(actor, id.as_str(), Permission::MachineRead).await?.into_inner();
        let has_failed = record.machine.state == MachineState::Failed && record.wanted != MachineState::Stopped;
        if has_failed { Err(not_running(&record.machine)) } else { Ok(record.shown_to(actor.member()?)) }
    }

    /// A machine that the actor may use, once it runs. This counts as activity, and wakes it.
    pub(crate) async fn running_machine(&self, actor: &Actor, reference: &str) -> Result<Allowed<MachineRecord>> {
        let found = self.store.read(actor).find_machine(reference, Permission::TerminalUse).await?;
        self.wake(actor, found).await
    }

    pub(crate) async fn wake(
        &self,
        actor: &Actor,
        mut record: Allowed<MachineRecord>,
    ) -> Result<Allowed<MachineRecord>> {
        let id = record.machine.id.clone();
        // The idle job may have decided since the row was read. It then sees this touch, or this sees its mark.
        if self.presence(&id).touch() || record.wanted != MachineState::Running {
            self.ask_for(actor, &id, Change::Resume, None).await?;
            record = self.settled_machine(actor.sponsor(), id.as_str(), Permission::MachineRead).await?;
        } else if !record.is_settled() {
            record = self.settled_machine(actor.sponsor(), id.as_str(), Permission::MachineRead).await?;
        }
        if record.machine.state == MachineState::Running { Ok(record) } else { Err(not_running(&record.machine)) }
    }

    /// Like `wake`, for a request that only looks: it is no activity, and wakes the machine only if it must.
    pub(crate) async fn readable(
        &self,
        actor: &Actor,
        record: Allowed<MachineRecord>,
    ) -> Result<Allowed<MachineRecord>> {
        let is_awake = record.machine.state == MachineState::Running && record.is_settled();
        let answers = record.machine.state == MachineState::Paused
            && self.runtime(&record.machine.node_id).await?.offer().answers_while_paused;
        if is_awake || answers { Ok(record) } else { self.wake(actor, record).await }
    }
}
