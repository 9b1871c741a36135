//! A machine's row, and the changes to it.

use berth_protocol::api::{Machine, MachineState};
use berth_protocol::{Cpu, Id, Memory, Time};
use berth_runtime::{Resources, Spec};

use crate::Result;
use crate::access::{Object, Ownership};
use crate::jobs::{Kind, Subject};
use crate::store::{Db, FromRow, Json, Row, sql};

#[derive(Clone)]
pub(crate) struct MachineRecord {
    pub machine: Machine,
    pub organization_id: Id,
    pub node_id: Id,
    pub max_processes: u64,
    pub is_deleted: bool,
}

impl Object for MachineRecord {
    const NOUN: &str = "machine";

    fn ownership(&self) -> Ownership {
        Ownership { organization_id: self.organization_id.clone(), owner_id: Some(self.machine.owner_id.clone()) }
    }
}

impl FromRow for MachineRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let machine = Machine {
            id: row.get("id")?,
            name: row.get("name")?,
            kind: row.get("kind")?,
            state: row.get("state")?,
            reason: row.get("reason")?,
            owner_id: row.get("owner_id")?,
            image: row.get("image")?,
            cpu: Cpu { millis: row.get("cpu_millis")? },
            memory: Memory { bytes: row.get("memory_bytes")? },
            network: row.get::<Json<_>>("network")?.0,
            created_at: row.get("created_at")?,
            expires_at: row.get("expires_at")?,
        };
        Ok(Self {
            machine,
            organization_id: row.get("organization_id")?,
            node_id: row.get("node_id")?,
            max_processes: row.get("max_processes")?,
            is_deleted: row.get::<Option<Time>>("deleted_at")?.is_some(),
        })
    }
}

impl MachineRecord {
    pub fn spec(&self) -> Spec {
        let Machine { id, name, image, network, cpu, memory, .. } = self.machine.clone();
        Spec { id, hostname: name, image, network, resources: Resources { cpu, memory, processes: self.max_processes } }
    }

    pub fn subject(&self) -> Subject<'_> {
        Subject { id: &self.machine.id, organization_id: &self.organization_id, node_id: &self.node_id }
    }
}

impl Db<'_> {
    /// A machine's row, even if it is being deleted.
    pub async fn machine(&mut self, id: &Id) -> Result<Option<MachineRecord>> {
        self.optional(sql!("SELECT * FROM machines WHERE id = $1", id)).await
    }

    pub fn emit_machine(&mut self, kind: &'static str, record: &MachineRecord) {
        self.emit(kind, record.ownership(), &record.machine.id, &record.machine);
    }

    pub(super) async fn insert_machine(&mut self, record: &MachineRecord) -> Result<()> {
        let machine = &record.machine;
        self.run(sql!(
            "INSERT INTO machines (id, organization_id, owner_id, node_id, name, kind, state, image, cpu_millis,
               memory_bytes, max_processes, network, created_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)",
            machine.id,
            record.organization_id,
            machine.owner_id,
            record.node_id,
            machine.name,
            machine.kind,
            machine.state,
            machine.image,
            machine.cpu.millis,
            machine.memory.bytes,
            record.max_processes,
            Json(machine.network.clone()),
            machine.created_at,
            machine.expires_at,
        ))
        .await?;
        self.emit_machine("machine.created", record);
        Ok(())
    }

    /// Does nothing to a machine that is in this state already, or deleted.
    pub(super) async fn set_state(&mut self, id: &Id, state: MachineState, reason: Option<String>) -> Result<()> {
        let update = sql!(
            "UPDATE machines SET state = $2, reason = $3 WHERE id = $1 AND state <> $2 AND deleted_at IS NULL RETURNING *",
            id,
            state,
            reason,
        );
        let kind = match state {
            MachineState::Creating => "machine.starting",
            MachineState::Running => "machine.running",
            MachineState::Paused => "machine.paused",
            MachineState::Stopped => "machine.stopped",
            MachineState::Failed => "machine.failed",
            MachineState::Offline => "machine.offline",
        };
        if let Some(record) = self.optional(update).await? {
            self.emit_machine(kind, &record);
        }
        Ok(())
    }

    /// Hides the machine, and asks its node to remove it.
    pub(super) async fn mark_deleted(&mut self, record: &MachineRecord) -> Result<()> {
        let now = Time::now();
        let hide =
            sql!("UPDATE machines SET deleted_at = $2 WHERE id = $1 AND deleted_at IS NULL", record.machine.id, now);
        if self.run(hide).await? == 1 {
            self.emit_machine("machine.deleted", record);
            self.enqueue(Kind::ConvergeMachine, record.subject(), now).await?;
        }
        Ok(())
    }
}
