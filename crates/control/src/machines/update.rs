//! Changing a machine while it runs.

use berth_protocol::api::{Machine, MachineState, UpdateMachine};
use berth_protocol::{Code, Memory, Time};

use super::{MachineRecord, names};
use crate::access::Permission;
use crate::jobs::Kind;
use crate::store::{Db, sql};
use crate::{Actor, Control, Result, to_the_end};

impl Control {
    /// Returns once the change is in force.
    pub async fn update_machine(&self, actor: &Actor, reference: &str, wish: UpdateMachine) -> Result<Machine> {
        let mut found = self.store.read(actor).find_machine(reference, Permission::MachineUpdate).await?;
        if wish.network.is_some() && found.machine.state == MachineState::Paused {
            // Otherwise it would wake with its old rules.
            found = self.wake(actor, found).await?;
        }
        let (control, actor, id) = (self.clone(), actor.clone(), found.machine.id.clone());
        to_the_end(async move {
            // The runtime may refuse, and no transaction is held while it works, so the change is tried out first.
            let mut db = control.store.write(&actor).await?;
            let trial = control.stage(&mut db, &found, wish.clone()).await?;
            db.rehearse().await?;
            control.try_size(&found, &trial).await?;
            let change = async {
                let mut db = control.store.write(&actor).await?;
                let record = control.stage(&mut db, &found, wish).await?;
                // The first job finishes this if the server dies now.
                for kind in [Kind::ConvergeMachine, Kind::IdleMachine].into_iter().filter(|_| !record.is_host()) {
                    db.enqueue(kind, record.subject(), Time::now()).await?;
                }
                db.commit().await.map(|()| record)
            };
            let record = match change.await {
                // Another has taken the room meanwhile, and the size that was tried must be undone.
                Err(fault) if !found.is_host() => return control.look_again(&found).await.and(Err(fault)),
                changed => changed?,
            };
            if record.machine.state == MachineState::Running
                && record.machine.options.network != found.machine.options.network
            {
                control.connect_network(&id).await?;
            }
            // The actor may just have given it away.
            Ok(control.store.read(&actor).machine(&id).await?.unwrap_or(record).machine)
        })
        .await
    }

    async fn stage(&self, db: &mut Db<'_>, found: &MachineRecord, wish: UpdateMachine) -> Result<MachineRecord> {
        let (settings, owner_id) = (db.settings().await?, &found.machine.owner_id);
        if found.is_host() {
            // In the order in which its agent's coming and going locks them.
            db.lock_node(&found.machine.node_id).await?;
        }
        let mut record = db.lock_machine(&found.machine.id).await?;
        db.lock_placement().await?;
        let before = record.machine.clone();
        let name = wish.name.as_deref().map(names::checked).transpose()?.filter(|name| *name != before.name);
        self.apply(db, &mut record, wish).await?;
        db.lock_user(owner_id).await?;
        if !record.is_host() && !matches!(before.state, MachineState::Stopped | MachineState::Failed) {
            db.check_room(&record.machine, Some(&before)).await?;
        }
        if name.is_some() {
            record.machine.name = db.claim_machine_name(&record, name).await?;
            db.run(sql!(
                "UPDATE nodes SET name = $3 WHERE id = $1 AND machine_id = $2",
                before.node_id,
                before.id,
                record.machine.name
            ))
            .await?;
        }
        if record.machine.expires_at != before.expires_at {
            db.schedule_end(&settings, &record).await?;
        }
        db.emit_update(found.machine.clone(), &record);
        db.save_machine(&record).await.map(|()| record)
    }

    /// A limit below what is in use would kill or stop the workload.
    async fn try_size(&self, before: &MachineRecord, after: &MachineRecord) -> Result<()> {
        let refuse_below = |field: &str, limit: Memory, used: u64| {
            let used_mebibytes = used.div_ceil(1 << 20);
            let message =
                format!("The machine uses {used_mebibytes} MiB, which is more than this `{field}`. Free some first.");
            if used > limit.bytes { Err(Code::InUse.because(message)) } else { Ok(()) }
        };
        let (old, new) = (&before.machine, &after.machine);
        if (old.cpu, old.memory, old.disk, old.options.processes)
            == (new.cpu, new.memory, new.disk, new.options.processes)
        {
            return Ok(());
        }
        let runtime = self.runtime(&new.node_id).await?;
        if new.memory < old.memory && matches!(old.state, MachineState::Running | MachineState::Paused) {
            refuse_below("memory", new.memory, runtime.counters(&new.id).await?.memory_bytes.unwrap_or(0))?;
        }
        if new.disk < old.disk {
            refuse_below("disk", new.disk, runtime.disk_usage(&after.spec()).await.unwrap_or(0))?;
        }
        runtime.resize(&after.spec()).await
    }
}
