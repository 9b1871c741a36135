//! Where a sandbox runs or ran. Once it is deleted, the event log still knows it.

use berth_protocol::Code;
use berth_protocol::api::{Machine, Tier};

use crate::access::{Object, Permission, authorize_here};
use crate::events::EventRecord;
use crate::store::sql;
use crate::{Actor, Control, Result};

pub struct Whereabouts {
    pub machine: Machine,
    pub is_deleted: bool,
    pub region: String,
    pub tier: Tier,
    /// Why its node was chosen; none once it is deleted.
    pub reasons: Vec<String>,
}

impl Control {
    pub async fn whereabouts(&self, actor: &Actor, id: &str) -> Result<Whereabouts> {
        let (member, mut db) = (authorize_here(actor, Permission::MachineRead)?, self.store.read(actor));
        let (machine, reasons) = match db.find_machine(id, Permission::MachineRead).await {
            Ok(record) => {
                let verdicts = self.get_placement(actor, record.id().as_str()).await?.nodes;
                let chosen = verdicts.into_iter().find(|verdict| verdict.node_id == record.machine.node_id);
                (record.into_inner().shown_to(member), Some(chosen.map(|verdict| verdict.reasons).unwrap_or_default()))
            }
            Err(fault) if fault.code == Code::NotFound => {
                let select =
                    sql!("SELECT * FROM events WHERE object_id = $1 AND kind = 'machine.deleted'", id.to_owned());
                let end = db.optional::<EventRecord>(select).await?.filter(|end| member.can_see(&end.ownership));
                (end.and_then(|end| serde_json::from_value(end.event.data).ok()).ok_or(fault)?, None)
            }
            Err(fault) => return Err(fault),
        };
        let traits = db.node(&machine.node_id).await?.map(|node| node.traits).unwrap_or_default();
        let (is_deleted, reasons) = (reasons.is_none(), reasons.unwrap_or_default());
        Ok(Whereabouts { machine, is_deleted, region: traits.region, tier: traits.tier, reasons })
    }
}
