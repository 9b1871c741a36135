//! A machine's row. It is changed by locking it, changing the record and saving it.

use berth_protocol::api::{Machine, MachineKind, MachineOptions, MachineState, Network};
use berth_protocol::{Code, Cpu, Fault, Id, IdKind, Memory, Time};
use berth_runtime::{Resources, Spec, Volume};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::access::{Member, Object, Ownership, Permission};
use crate::jobs::{Kind, Subject};
use crate::nodes::UnixAccess;
use crate::store::{Db, FromRow, Json, Row, sql};

/// What must happen to a sandbox before it gets to its wanted state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Interruption {
    /// Its processes end.
    Halt,
    /// Its processes end and its files are dropped.
    Reset,
}

#[derive(Clone)]
pub(crate) struct MachineRecord {
    pub machine: Machine,
    pub organization_id: Id,
    pub wanted: MachineState,
    pub interruption: Option<Interruption>,
    /// It is stopped only for being idle, so a call may start it.
    pub is_asleep: bool,
    pub source_id: Option<Id>,
    /// The size of the snapshots under it, which it keeps on disk even once they are deleted.
    pub inherited_bytes: u64,
    pub volumes: Vec<Volume>,
    pub is_deleted: bool,
    /// Not stored: it is filled in for the actor who finds a host.
    pub unix: UnixAccess,
}

impl Object for MachineRecord {
    const NOUN: &str = "machine";

    fn id(&self) -> &Id {
        &self.machine.id
    }

    fn ownership(&self) -> Ownership {
        let Machine { id, owner_id, group_id, .. } = &self.machine;
        Ownership {
            group_id: group_id.clone(),
            machine_id: Some(id.clone()),
            ..Ownership::owned(&self.organization_id, owner_id)
        }
    }

    fn wants_second_factor(&self) -> bool {
        self.machine.options.require_second_factor
    }
}

/// Variables often hold secrets.
fn without_values(mut machine: Machine) -> Machine {
    machine.options.env.values_mut().for_each(String::clear);
    machine
        .options
        .desktop
        .iter_mut()
        .filter_map(|desktop| desktop.command.as_mut())
        .for_each(|words| words.truncate(1));
    machine
}

impl FromRow for MachineRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let machine = Machine {
            id: row.get("id")?,
            name: row.get("name")?,
            kind: row.get("kind")?,
            state: row.get("state")?,
            reason: row.get("reason")?,
            progress: row.json("progress")?,
            owner_id: row.get("owner_id")?,
            group_id: row.get("group_id")?,
            node_id: row.get("node_id")?,
            image: row.get("image")?,
            cpu: Cpu { millis: row.get("cpu_millis")? },
            memory: Memory { bytes: row.get("memory_bytes")? },
            disk: Memory { bytes: row.get("disk_bytes")? },
            network_fault: row.get("network_fault")?,
            labels: row.json("labels")?,
            options: row.json("options")?,
            created_at: row.get("created_at")?,
            expires_at: row.get("expires_at")?,
        };
        Ok(Self {
            machine,
            organization_id: row.get("organization_id")?,
            wanted: row.get("wanted")?,
            interruption: row.get("interruption")?,
            is_asleep: row.get("is_asleep")?,
            source_id: row.get("source_id")?,
            inherited_bytes: row.get("inherited_bytes")?,
            volumes: row.json("volumes")?,
            is_deleted: row.get::<Option<Time>>("deleted_at")?.is_some(),
            unix: UnixAccess::default(),
        })
    }
}

impl MachineRecord {
    /// It has no name, image or size yet.
    pub fn blank(kind: MachineKind, organization_id: &Id, owner_id: &Id, node_id: &Id) -> Self {
        let machine = Machine {
            id: crate::new_id(IdKind::Machine),
            name: String::new(),
            kind,
            state: MachineState::Creating,
            reason: None,
            progress: None,
            owner_id: owner_id.clone(),
            group_id: None,
            node_id: node_id.clone(),
            image: String::new(),
            cpu: Cpu::default(),
            memory: Memory::default(),
            disk: Memory::default(),
            network_fault: None,
            labels: <_>::default(),
            options: MachineOptions::default(),
            created_at: Time::now(),
            expires_at: None,
        };
        let (organization_id, wanted, unix) = (organization_id.clone(), MachineState::Running, UnixAccess::default());
        Self {
            machine,
            organization_id,
            wanted,
            interruption: None,
            is_asleep: false,
            source_id: None,
            inherited_bytes: 0,
            volumes: Vec::new(),
            is_deleted: false,
            unix,
        }
    }

    pub fn is_host(&self) -> bool {
        self.machine.kind == MachineKind::Host
    }

    pub fn must_be_sandbox(&self) -> Result<()> {
        if self.is_host() {
            Err(Code::Unsupported.because("This machine is a host. Only its owner can do that, at the computer."))
        } else {
            Ok(())
        }
    }

    /// Only those who could read its variables from inside are shown their values.
    pub fn shown_to(self, member: &Member) -> Machine {
        let level = member.level_on(&self.ownership());
        let can_enter =
            [Permission::TerminalUse, Permission::MachineUpdate].iter().any(|way| member.may(*way, level).is_ok());
        if can_enter && (member.is_freshly_verified || !self.wants_second_factor()) {
            self.machine
        } else {
            without_values(self.machine)
        }
    }

    pub fn spec(&self) -> Spec {
        let Machine { id, name, cpu, memory, disk, options, .. } = &self.machine;
        Spec {
            id: id.clone(),
            hostname: name.clone(),
            source: self.source_id.clone(),
            resources: Resources { cpu: *cpu, memory: *memory, disk: *disk, processes: options.processes },
            gpus: options.gpus.clone(),
            awaits_network: options.network != Network::NONE,
            volumes: self.volumes.clone(),
            read_only_root: options.read_only_root,
            no_exec_tmp: options.no_exec_tmp,
        }
    }

    pub fn subject(&self) -> Subject<'_> {
        Subject { id: &self.machine.id, organization_id: &self.organization_id, node_id: &self.machine.node_id }
    }

    /// Nothing about its state is left to do.
    pub fn is_settled(&self) -> bool {
        matches!(self.machine.state, MachineState::Failed | MachineState::Offline)
            || (self.machine.state == self.wanted && self.interruption.is_none())
    }
}

impl Db<'_> {
    /// A machine's row, even if it is being deleted.
    pub async fn machine(&mut self, id: &Id) -> Result<Option<MachineRecord>> {
        self.optional(sql!("SELECT * FROM machines WHERE id = $1", id)).await
    }

    /// A machine as it is now, and as it stays until this transaction ends.
    pub async fn lock_machine(&mut self, id: &Id) -> Result<MachineRecord> {
        let lock = sql!("UPDATE machines SET kind = kind WHERE id = $1 AND deleted_at IS NULL RETURNING *", id);
        self.optional(lock).await?.ok_or_else(|| Fault::not_found("machine"))
    }

    pub fn emit_machine(&mut self, kind: &'static str, record: &MachineRecord) {
        self.emit(kind, record.ownership(), &record.machine.id, &without_values(record.machine.clone()));
    }

    pub(super) fn emit_update(&mut self, before: Machine, record: &MachineRecord) {
        self.note_labels(record, &before.labels);
        let is_transferred = before.group_id != record.machine.group_id;
        let before = without_values(before);
        for kind in ["machine.updated"].into_iter().chain(is_transferred.then_some("machine.transferred")) {
            self.emit_machine(kind, record);
            self.was(&before);
        }
    }

    /// Those who lose sight of it are told as well as those who gain it.
    pub(super) fn emit_transfer(&mut self, before: Machine, earlier: Ownership, record: &MachineRecord) {
        let (before, after) = (without_values(before), without_values(record.machine.clone()));
        for (kind, ownership) in [("machine.transferred", earlier), ("machine.updated", record.ownership())] {
            self.emit(kind, ownership, &after.id, &after);
            self.was(&before);
        }
    }

    pub async fn save_machine(&mut self, record: &MachineRecord) -> Result<()> {
        let machine = &record.machine;
        self.run(sql!(
            "INSERT INTO machines (id, organization_id, owner_id, node_id, kind, created_at, volumes, name, state, reason,
               progress, wanted, interruption, is_asleep, image, source_id, cpu_millis, memory_bytes, disk_bytes,
               network_fault, labels, options, expires_at, group_id, inherited_bytes, template_id)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25, $26)
             ON CONFLICT (id) DO UPDATE SET name = $8, state = $9, reason = $10, progress = $11, wanted = $12,
               interruption = $13, is_asleep = $14, image = $15, source_id = $16, cpu_millis = $17, memory_bytes = $18,
               disk_bytes = $19, network_fault = $20, labels = $21, options = $22, expires_at = $23, group_id = $24,
               inherited_bytes = $25",
            machine.id,
            record.organization_id,
            machine.owner_id,
            machine.node_id,
            machine.kind,
            machine.created_at,
            Json(record.volumes.clone()),
            machine.name,
            machine.state,
            machine.reason,
            Json(machine.progress),
            record.wanted,
            record.interruption,
            record.is_asleep,
            machine.image,
            record.source_id,
            machine.cpu.millis,
            machine.memory.bytes,
            machine.disk.bytes,
            machine.network_fault,
            Json(machine.labels.clone()),
            Json(machine.options.clone()),
            machine.expires_at,
            machine.group_id,
            record.inherited_bytes,
            machine.options.template.as_ref().map(|template| &template.id),
        ))
        .await
        .map(drop)
    }

    /// Saves a locked record in a new state, with the event for that state.
    pub async fn save_in_state(&mut self, record: &mut MachineRecord, state: MachineState) -> Result<()> {
        record.machine.state = state;
        record.machine.progress.take_if(|_| state != MachineState::Creating);
        let kind = match state {
            MachineState::Creating => "machine.starting",
            MachineState::Running => "machine.running",
            MachineState::Paused => "machine.paused",
            MachineState::Stopped => "machine.stopped",
            MachineState::Failed => "machine.failed",
            MachineState::Offline => "machine.offline",
        };
        self.emit_machine(kind, record);
        self.save_machine(record).await
    }

    /// Hides the machine, and asks its node to remove it.
    pub async fn mark_deleted(&mut self, record: &MachineRecord) -> Result<()> {
        let (id, now) = (&record.machine.id, Time::now());
        if self.run(sql!("UPDATE machines SET deleted_at = $2 WHERE id = $1 AND deleted_at IS NULL", id, now)).await?
            == 1
        {
            self.emit_machine("machine.deleted", record);
            self.run(sql!("DELETE FROM jobs WHERE subject_id = $1 AND kind <> $2", id, Kind::ConvergeMachine)).await?;
            self.enqueue(Kind::ConvergeMachine, record.subject(), now).await?;
        }
        Ok(())
    }

    /// For one of which nothing is left, or can be reached.
    pub async fn forget_machine(&mut self, id: &Id) -> Result<()> {
        if let Some(record) =
            self.optional::<MachineRecord>(sql!("DELETE FROM machines WHERE id = $1 RETURNING *", id)).await?
        {
            self.emit_machine("machine.removed", &record);
            self.run(sql!("DELETE FROM grants WHERE object_id = $1", id)).await?;
            self.run(sql!("DELETE FROM host_access WHERE machine_id = $1", id)).await?;
            self.release_source(&record).await?;
        }
        Ok(())
    }

    pub async fn enqueue_for_live_machines(&mut self, kind: Kind) -> Result<()> {
        let select = sql!(
            "SELECT * FROM machines WHERE state IN ($1, $2) AND kind = $3",
            MachineState::Running,
            MachineState::Paused,
            MachineKind::Sandbox
        );
        for record in self.all::<MachineRecord>(select).await? {
            self.enqueue(kind, record.subject(), Time::now()).await?;
        }
        Ok(())
    }
}
