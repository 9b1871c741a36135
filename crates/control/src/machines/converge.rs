//! The job that makes a sandbox match its row, or its lack of one. It can be cut short at any step and run again.

use std::time::Duration;

use berth_protocol::api::{ImageState, MachineState};
use berth_protocol::link::{Done, Request};
use berth_protocol::{Code, Fault, Id, Time};
use berth_runtime::network::Policy;
use berth_runtime::{Runtime, step};
use tracing::Instrument;

use super::{Interruption, MachineRecord};
use crate::access::{Allowed, Permission, authorize};
use crate::jobs::Kind;
use crate::settings::PRIVATE_RANGES;
use crate::{Actor, Control, Result};

/// A sandbox that has failed to start this often is given up. Its network is then left to the reconciler.
const ATTEMPTS: u64 = 3;
/// The guest gives its processes five seconds.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(7);

impl Control {
    pub(crate) async fn converge_machine(&self, id: &Id, node_id: &Id, failures: u64) -> Result<()> {
        let record = self.store.read(&Actor::BERTH).machine(id).await?;
        let runtime = &*self.runtime(record.as_ref().map_or(node_id, |record| &record.machine.node_id)).await?;
        if let Some(record) = &record {
            // Even a machine that is being deleted may have a fork that waits for its files.
            self.take_snapshots(runtime, record, failures + 1 >= ATTEMPTS).await?;
        }
        let Some(record) = record.filter(|record| !record.is_deleted) else {
            return self.remove_sandbox(runtime, id).await;
        };
        let mut record = authorize(&Actor::BERTH, Permission::TerminalUse, Some(record))?;
        if record.interruption.is_some() {
            *record = self.interrupt(runtime, &record).await?;
        }
        match (record.machine.state, record.wanted) {
            _ if record.interruption.is_some() => Ok(()),
            (MachineState::Failed, _) | (_, MachineState::Stopped) => Ok(()),
            (MachineState::Paused, MachineState::Paused) => self.pause_sandbox(runtime, id).await,
            _ => match self.run_sandbox(runtime, &record).await {
                Ok(false) => Ok(()),
                Ok(true) => self.finish_start(runtime, &record, failures + 1 >= ATTEMPTS).await,
                Err(fault) if fault.code == Code::NotFound => Ok(()),
                Err(fault)
                    if fault.code.is_transient()
                        && (failures + 1 < ATTEMPTS || record.machine.state != MachineState::Creating) =>
                {
                    Err(fault)
                }
                Err(fault) => self.give_up(runtime, id, fault).await,
            },
        }
    }

    /// Gives the record as it is afterwards.
    async fn interrupt(&self, runtime: &dyn Runtime, record: &Allowed<MachineRecord>) -> Result<MachineRecord> {
        let (id, presence) = (&record.machine.id, self.presence(&record.machine.id));
        presence.stop_watching();
        if record.interruption == Some(Interruption::Reset) {
            self.drain_recordings(id).await;
            runtime.delete(id).await?;
        } else {
            // One that is past its disk limit gets no time to write more.
            if record.machine.state != MachineState::Creating && presence.disk_bytes() <= record.machine.disk.bytes {
                let shut_down = async {
                    if record.machine.state == MachineState::Paused {
                        runtime.start(&record.spec()).await?;
                    }
                    self.connect::<Done>(record, Request::Shutdown).await
                };
                _ = tokio::time::timeout(SHUTDOWN_PATIENCE, shut_down).await;
            }
            self.drain_recordings(id).await;
            runtime.stop(id).await?;
        }
        let is_over_disk = presence.disk_bytes() > record.machine.disk.bytes;
        presence.on_halt(if is_over_disk { runtime.disk_usage(&record.spec()).await.unwrap_or(0) } else { 0 });
        step()?;
        let mut db = self.store.write(&Actor::BERTH).await?;
        let mut now = db.lock_machine(id).await?;
        db.forget_terminals(&now).await?;
        now.interruption.take_if(|interruption| Some(*interruption) == record.interruption);
        let state = if now.wanted == MachineState::Stopped { MachineState::Stopped } else { MachineState::Creating };
        db.save_in_state(&mut now, state).await?;
        db.commit().await.map(|()| now)
    }

    /// Says whether it runs. If it has to wait for its image or snapshot, that job asks for this one again.
    async fn run_sandbox(&self, runtime: &dyn Runtime, record: &Allowed<MachineRecord>) -> Result<bool> {
        let (id, state) = (&record.machine.id, record.machine.state);
        if let Some(source_id) = record.source_id.as_ref().filter(|_| state == MachineState::Creating)
            && let Some(source) = self.store.read(&Actor::BERTH).image(source_id).await?
            && source.image.state != ImageState::Ready
        {
            // It has had its tries.
            return source.fault.map_or(Ok(false), |fault| Err(Code::CannotStart.because(fault.message)));
        }
        step()?;
        let is_new = match runtime
            .start(&record.spec())
            .instrument(tracing::info_span!("start", node = %record.machine.node_id))
            .await
        {
            Err(fault) if state != MachineState::Creating && runtime.is_alive(id).await == Ok(false) => {
                return self.note_loss(id, MachineState::Creating).await.and(Err(fault));
            }
            started => started?,
        };
        step()?;
        if is_new && state != MachineState::Creating {
            self.note_loss(id, MachineState::Creating).await?;
        }
        self.presence(id).on_run();
        if is_new || !self.presence(id).is_watched() {
            self.start_watching(record.clone()).await?;
        }
        step()?;
        let mut db = self.store.write(&Actor::BERTH).await?;
        let mut now = db.lock_machine(id).await?;
        if now.machine.state != MachineState::Running {
            now.machine.reason = None;
            db.save_in_state(&mut now, MachineState::Running).await?;
            db.schedule_sleep(&now, Duration::ZERO).await?;
            db.schedule_sizing(&now).await?;
            db.watch_volumes(&now).await?;
        }
        db.commit().await.map(|()| true)
    }

    /// What can wait until the first prompt is on its way.
    async fn finish_start(&self, runtime: &dyn Runtime, record: &MachineRecord, is_last_try: bool) -> Result<()> {
        let id = &record.machine.id;
        step()?;
        let connected = self.connect_network(id).await;
        // An update since the record was read has set the size itself.
        let resized = match self.store.read(&Actor::BERTH).machine(id).await? {
            Some(now) => runtime.resize(&now.spec()).await,
            None => Ok(()),
        };
        if record.wanted == MachineState::Paused {
            self.pause_sandbox(runtime, id).await?;
        }
        resized?;
        connected.or_else(|fault| if is_last_try || !fault.code.is_transient() { Ok(()) } else { Err(fault) })
    }

    /// Puts the machine's network in force, and notes why if that fails.
    pub(super) async fn connect_network(&self, id: &Id) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let Some(MachineRecord { machine, .. }) = db.machine(id).await? else { return Ok(()) };
        let policy = Policy::new(&machine.options.network, &db.settings().await?.get(&PRIVATE_RANGES))?;
        let outcome = self.runtime(&machine.node_id).await?.set_network(id, &policy).await;
        let fault = outcome.as_ref().err().map(|fault| format!("Its network could not be set up. {fault}"));
        let may_recover = outcome.as_ref().is_err_and(|fault| fault.code != Code::Unsupported);
        // A tool's words may differ each time, which would make an event of every try.
        let is_known = self.presence(id).on_network(may_recover) && machine.network_fault.is_some();
        if fault != machine.network_fault && !is_known {
            let mut db = self.store.write(&Actor::BERTH).await?;
            let mut record = db.lock_machine(id).await?;
            record.machine.network_fault = fault;
            db.save_machine(&record).await?;
            db.emit_machine("machine.updated", &record);
            db.commit().await?;
        }
        outcome
    }

    async fn pause_sandbox(&self, runtime: &dyn Runtime, id: &Id) -> Result<()> {
        self.presence(id).on_sleep();
        match runtime.pause(id).await {
            Err(fault) if fault.code == Code::MachineNotRunning => {
                return self.note_loss(id, MachineState::Stopped).await;
            }
            paused => paused?,
        }
        let mut db = self.store.write(&Actor::BERTH).await?;
        let mut record = db.lock_machine(id).await?;
        if record.machine.state != MachineState::Paused {
            db.save_in_state(&mut record, MachineState::Paused).await?;
            db.enqueue(Kind::IdleMachine, record.subject(), Time::now()).await?;
        }
        db.commit().await
    }

    /// For a sandbox that ended by itself. One that was paused stays down until it is needed.
    async fn note_loss(&self, id: &Id, state: MachineState) -> Result<()> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let mut record = db.lock_machine(id).await?;
        db.forget_terminals(&record).await?;
        record.machine.reason = Some("It had ended, perhaps with its computer. Its files are kept.".into());
        if state == MachineState::Stopped && record.wanted == MachineState::Paused {
            (record.wanted, record.is_asleep) = (MachineState::Stopped, true);
        }
        let state = if record.wanted == MachineState::Stopped { state } else { MachineState::Creating };
        db.save_in_state(&mut record, state).await?;
        db.commit().await
    }

    async fn give_up(&self, runtime: &dyn Runtime, id: &Id, fault: Fault) -> Result<()> {
        tracing::warn!(machine = %id, "a sandbox could not be started: {fault}");
        self.presence(id).stop_watching();
        // If the runtime is what fails, a later start or delete clears up.
        _ = runtime.stop(id).await;
        let mut db = self.store.write(&Actor::BERTH).await?;
        let mut record = db.lock_machine(id).await?;
        let is_bare = fault.code == Code::Internal;
        record.machine.reason = Some(if is_bare { format!("It could not be started: {fault}") } else { fault.message });
        db.save_in_state(&mut record, MachineState::Failed).await?;
        db.commit().await
    }

    async fn remove_sandbox(&self, runtime: &dyn Runtime, id: &Id) -> Result<()> {
        self.presence(id).stop_watching();
        self.drain_recordings(id).await;
        step()?;
        runtime.delete(id).await?;
        step()?;
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.forget_machine(id).await?;
        db.commit().await?;
        self.presences.forget(id);
        Ok(())
    }
}
