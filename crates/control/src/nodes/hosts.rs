//! The machine that a host's agent stands for.

use std::time::Duration;

use berth_protocol::api::{ExecResult, MachineKind, MachineState};
use berth_protocol::link::{Request, Status};
use berth_protocol::{Code, Id, IdKind};
use serde_json::json;

use super::{NodeKind, NodeRecord};
use crate::access::{Object, Permission, authorize};
use crate::machines::MachineRecord;
use crate::store::Db;
use crate::{Actor, Control, Result, new_id};

/// Keeps a guest that dies at once from being started in a tight loop.
const RESTART_DELAY: Duration = Duration::from_secs(1);

impl Db<'_> {
    /// Does nothing unless this is the approved agent of a host that has no machine yet.
    pub(super) async fn add_host(&mut self, node: &mut NodeRecord) -> Result<()> {
        let (Some(owner_id), NodeKind::Host, false, None) =
            (&node.owner_id, node.kind, node.is_pending, &node.machine_id)
        else {
            return Ok(());
        };
        self.lock_user(owner_id).await?;
        let mut record = MachineRecord::blank(MachineKind::Host, &node.organization_id, owner_id, &node.id);
        let machine = &mut record.machine;
        (machine.state, machine.labels, machine.cpu, machine.memory) =
            (MachineState::Offline, node.traits.labels.clone(), node.facts.cpu, node.facts.memory);
        record.machine.name = self.claim_name_like(&record, &node.name).await?;
        (node.name, node.machine_id) = (record.machine.name.clone(), Some(record.machine.id.clone()));
        self.save_machine(&record).await?;
        self.emit_machine("machine.created", &record);
        self.note_labels(&record, &<_>::default());
        Ok(())
    }

    /// A host's labels decide who may use it.
    pub fn note_labels(&mut self, record: &MachineRecord, before: &std::collections::BTreeMap<String, String>) {
        if record.is_host() && record.machine.labels != *before {
            self.emit("host.labelled", record.ownership(), record.id(), &record.machine.labels);
        }
    }

    pub(super) async fn show_host(&mut self, node: &NodeRecord, state: MachineState) -> Result<()> {
        let Some(id) = &node.machine_id else { return Ok(()) };
        let mut record = self.lock_machine(id).await?;
        (record.machine.cpu, record.machine.memory) = (node.facts.cpu, node.facts.memory);
        record.machine.reason = (state == MachineState::Offline).then(|| "Its agent is not connected.".into());
        if record.machine.state == state {
            self.save_machine(&record).await
        } else {
            self.save_in_state(&mut record, state).await
        }
    }
}

impl Control {
    /// Keeps the rows of a host's terminals true, for as long as its link lasts.
    pub(super) async fn follow_host(&self, id: &Id) {
        let mut last = Status::default();
        loop {
            let watch = async {
                let record = authorize(
                    &Actor::BERTH,
                    Permission::MachineRead,
                    self.store.read(&Actor::BERTH).machine(id).await?,
                )?;
                self.connect(&record, Request::Watch).await.map(|watch| (Box::new(record), watch))
            };
            if let Ok((record, (status, link))) = Box::pin(watch).await {
                self.follow_status(&record, &mut last, status, link).await;
            }
            tokio::time::sleep(RESTART_DELAY).await;
        }
    }

    /// Runs one of the commands that the host's owner has named, to its end.
    pub async fn run_maintenance(&self, actor: &Actor, machine: &str, name: &str) -> Result<ExecResult> {
        let record = self.store.read(actor).find_machine(machine, Permission::MachineUpdate).await?;
        if !record.is_host() {
            return Err(Code::Unsupported.because("Only a host has maintenance commands."));
        }
        let (record, id, name) =
            (self.wake(actor, record).await?, new_id(IdKind::Command), crate::text::checked_name(name)?);
        self.record_use(actor, "command.started", &record, json!({ "id": id, "maintenance": name })).await?;
        let (_, link): (berth_protocol::api::Command, _) =
            self.connect(&record, Request::Maintenance { id, name }).await?;
        self.finish_exec(actor, &record, Permission::MachineUpdate, link, String::new()).await
    }
}
