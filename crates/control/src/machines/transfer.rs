//! Giving a machine to another member.

use berth_protocol::api::TransferMachine;
use berth_protocol::{Code, Fault};

use crate::access::{Object, Permission};
use crate::store::sql;
use crate::{Actor, Control, Result};

impl Control {
    /// It leaves its group, and new programs no longer get the old owner's secrets. Grants stay.
    pub async fn transfer_machine(&self, actor: &Actor, reference: &str, request: TransferMachine) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let found = db.find_machine(reference, Permission::MachineShare).await?;
        // Whoever may not enter a machine must not make it another's, or their own.
        actor.member()?.must_hold([Permission::TerminalUse].into_iter().collect())?;
        let to = db.colleague(&found.organization_id, &request.to).await?;
        if to.is_group || !db.rights(&to.id, &found.organization_id).await?.is_admitted {
            return Err(Fault::invalid(
                "`to` must be a member who is not disabled. A group gets a machine through its `group`.",
            ));
        }
        if found.is_host() {
            db.lock_node(&found.machine.node_id).await?;
        }
        let mut record = db.lock_machine(found.id()).await?;
        if record.machine.owner_id == to.id {
            return Ok(());
        }
        if !record.volumes.is_empty() {
            return Err(
                Code::InUse.because("The machine has volumes, which belong to its owner and cannot go with it.")
            );
        }
        let (before, earlier_ownership) = (record.machine.clone(), record.ownership());
        (record.machine.owner_id, record.machine.group_id) = (to.id.clone(), None);
        record.machine.options.secrets.clear();
        db.lock_user(&to.id).await?;
        record.machine.name = db.claim_name_like(&record, &before.name).await?;
        let (id, name) = (record.id(), &record.machine.name);
        db.run(sql!("UPDATE machines SET owner_id = $2, name = $3 WHERE id = $1", id, to.id, name)).await?;
        db.run(sql!("UPDATE nodes SET owner_id = $2, name = $3 WHERE machine_id = $1", id, to.id, name)).await?;
        db.save_machine(&record).await?;
        db.emit_transfer(before, earlier_ownership, &record);
        db.commit().await
    }
}
