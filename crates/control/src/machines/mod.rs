//! Machines: creating, finding and deleting them, and reaching their guests.

mod exec;
mod files;
mod lifecycle;
mod names;
mod record;

use std::time::Duration;

use berth_protocol::api::{CreateMachine, Machine, MachineKind, MachineState, Network, Page, PageQuery};
use berth_protocol::link::Request;
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use berth_runtime::HOST_IMAGE;
pub(crate) use exec::program;
pub(crate) use record::MachineRecord;
use serde::de::DeserializeOwned;

use crate::access::{Action, Allowed, authorize, authorize_here};
use crate::jobs::Kind;
use crate::limits::Demand;
use crate::settings::{self, CPU_RANGE, MEMORY_RANGE, TTL_RANGE};
use crate::store::{Db, Window, sql};
use crate::{Actor, Control, GuestLink, Result, new_id};

/// How long a call waits for a machine that is starting.
const START_PATIENCE: Duration = Duration::from_secs(300);
/// How long a delete waits to see the sandbox gone. The job goes on after that.
const DELETE_PATIENCE: Duration = Duration::from_secs(30);

impl Db<'_> {
    /// Finds a machine by id or name. The actor's own comes before another's of the same name.
    pub async fn find_machine(&mut self, reference: &str, action: Action) -> Result<Allowed<MachineRecord>> {
        let member = self.actor.member()?;
        let select = sql!(
            "SELECT * FROM machines
             WHERE (id = $1 OR name = $1) AND deleted_at IS NULL AND organization_id = $2 AND ($3 IS NULL OR owner_id = $3)
             ORDER BY owner_id = $4 DESC LIMIT 2",
            reference.to_owned(),
            member.organization_id,
            self.actor.sees_only(),
            member.user_id,
        );
        let found: Vec<MachineRecord> = self.all(select).await?;
        if found.len() > 1 && found[0].machine.owner_id != member.user_id {
            return Err(Fault::invalid(format!("Several users have a machine named {reference:?}. Use its id.")));
        }
        authorize(self.actor, action, found.into_iter().next())
    }
}

impl Control {
    /// Stores the wish and returns; a job makes the sandbox.
    pub async fn create_machine(&self, actor: &Actor, request: CreateMachine) -> Result<Machine> {
        let member = authorize_here(actor, Action::MachineCreate)?;
        if request.template.is_some() {
            return Err(Fault::not_found("template"));
        }
        let name = request.name.as_deref().map(names::checked).transpose()?;
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        let demand = Demand {
            cpu: request.cpu.unwrap_or(settings.get(&settings::DEFAULT_CPU)),
            memory: request.memory.unwrap_or(settings.get(&settings::DEFAULT_MEMORY)),
            lifetime_seconds: request.ttl_seconds,
        };
        Fault::check_range("cpu", demand.cpu, CPU_RANGE.0, CPU_RANGE.1)?;
        Fault::check_range("memory", demand.memory, MEMORY_RANGE.0, MEMORY_RANGE.1)?;
        Fault::check_range("ttl_seconds", request.ttl_seconds.unwrap_or(TTL_RANGE.0), TTL_RANGE.0, TTL_RANGE.1)?;
        db.admit(&settings, &member.user_id, &demand).await?;

        let now = Time::now();
        let machine = Machine {
            id: new_id(IdKind::Machine),
            name: db.claim_machine_name(&member.user_id, name).await?,
            kind: MachineKind::Sandbox,
            state: MachineState::Creating,
            reason: None,
            owner_id: member.user_id.clone(),
            image: request.image.map_or(HOST_IMAGE.into(), |image| image.trim().into()),
            cpu: demand.cpu,
            memory: demand.memory,
            network: request.network.unwrap_or(Network::None),
            created_at: now,
            expires_at: request.ttl_seconds.map(|seconds| now + Duration::from_secs(seconds)),
        };
        let record = MachineRecord {
            machine,
            organization_id: member.organization_id.clone(),
            node_id: self.data_dir.node_id().clone(),
            max_processes: settings.get(&settings::MAX_PROCESSES),
            is_deleted: false,
        };
        self.runtime.check(&record.spec())?;
        db.insert_machine(&record).await?;
        db.enqueue(Kind::ConvergeMachine, record.subject(), now).await?;
        if let Some(expires_at) = record.machine.expires_at {
            db.enqueue(Kind::ExpireMachine, record.subject(), expires_at).await?;
        }
        db.commit().await.map(|()| record.machine)
    }

    pub async fn list_machines(&self, actor: &Actor, query: &PageQuery) -> Result<Page<Machine>> {
        let (member, window) = (authorize_here(actor, Action::MachineRead)?, Window::new(query)?);
        let select = sql!(
            "SELECT * FROM machines
             WHERE organization_id = $1 AND ($2 IS NULL OR owner_id = $2) AND deleted_at IS NULL AND (created_at, id) < ($3, $4)
             ORDER BY created_at DESC, id DESC LIMIT $5",
            member.organization_id,
            actor.sees_only(),
            window.before,
            window.before_id,
            window.limit,
        );
        let records: Vec<MachineRecord> = self.store.read(actor).all(select).await?;
        let machines = records.into_iter().map(|record| record.machine).collect();
        Ok(window.page(machines, |machine| (machine.created_at, &machine.id)))
    }

    pub async fn get_machine(&self, actor: &Actor, reference: &str) -> Result<Machine> {
        Ok(self.store.read(actor).find_machine(reference, Action::MachineRead).await?.into_inner().machine)
    }

    /// Returns once nothing of the sandbox is left, unless that takes unusually long.
    pub async fn delete_machine(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_machine(reference, Action::MachineDelete).await?;
        let mut changes = self.changes_of(&record.machine.id);
        db.mark_deleted(&record).await?;
        db.cancel(Kind::ExpireMachine, &record.machine.id).await?;
        db.commit().await?;
        let removed = async {
            while self.store.read(actor).machine(&record.machine.id).await?.is_some() {
                changes.next().await;
            }
            Ok(())
        };
        tokio::time::timeout(DELETE_PATIENCE, removed).await.unwrap_or(Ok(()))
    }

    /// A machine that the actor may use, once it runs.
    pub(crate) async fn running_machine(&self, actor: &Actor, reference: &str) -> Result<Allowed<MachineRecord>> {
        let mut record = self.store.read(actor).find_machine(reference, Action::MachineUse).await?;
        if record.machine.state == MachineState::Creating {
            let id = record.machine.id.clone();
            let waited = tokio::time::timeout(START_PATIENCE, self.await_start(actor, &id)).await;
            record = waited
                .map_err(|_| Code::Unavailable.because("The machine is still starting. Try again shortly."))??;
        }
        let Machine { state, reason, .. } = &record.machine;
        if *state != MachineState::Running {
            let reason = reason.as_deref().unwrap_or_default();
            return Err(Code::MachineNotRunning.because(format!("The machine is not running. {reason}").trim()));
        }
        Ok(record)
    }

    async fn await_start(&self, actor: &Actor, id: &Id) -> Result<Allowed<MachineRecord>> {
        let mut changes = self.changes_of(id);
        loop {
            let record = self.store.read(actor).find_machine(id.as_str(), Action::MachineUse).await?;
            if record.machine.state != MachineState::Creating {
                return Ok(record);
            }
            changes.next().await;
        }
    }

    /// The one way to a guest: makes a request, and gives the reply and the rest of the stream.
    pub(crate) async fn connect<T: DeserializeOwned>(
        &self,
        record: &Allowed<MachineRecord>,
        request: Request,
    ) -> Result<(T, GuestLink)> {
        GuestLink::open(self.runtime.connect(&record.machine.id).await?, request).await
    }
}
