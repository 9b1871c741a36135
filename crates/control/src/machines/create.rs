//! New machines: from an image, from a snapshot, or as a fork. Each stores the wish, and a job makes the sandbox.

use berth_protocol::api::{CreateMachine, Decision, ForkMachine, Machine, MachineKind, Placement, UpdateMachine};
use berth_protocol::{Fault, Time};
use berth_runtime::Offer;

use super::{MachineRecord, names};
use crate::access::{Permission, authorize_here};
use crate::jobs::Kind;
use crate::limits::Demand;
use crate::nodes::Sandbox;
use crate::settings::{self, Rule, Settings, TTL_RANGE};
use crate::store::Db;
use crate::{Actor, Control, Result};

impl Control {
    pub async fn create_machine(&self, actor: &Actor, request: CreateMachine) -> Result<Machine> {
        authorize_here(actor, Permission::MachineCreate)?;
        if request.template.is_some() {
            return Err(Fault::not_found("template"));
        }
        if request.image.is_some() && request.snapshot.is_some() {
            return Err(Fault::invalid("Give `image` or `snapshot`, not both."));
        }
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        let (mut record, offer, decision) = self.placed_sandbox(&mut db, &settings, &Sandbox::from(&request)).await?;
        let CreateMachine { name, image, snapshot, cpu, memory, disk, processes, gpus, network, .. } = request;
        let CreateMachine { ttl_seconds, sleep_after_seconds, labels, env, secrets, volumes, .. } = request;
        let options = &mut record.machine.options;
        options.volumes = volumes.unwrap_or_default();
        options.persistent_home = request.persistent_home == Some(true);
        options.read_only_root = request.read_only_root == Some(true);
        options.no_exec_tmp = request.no_exec_tmp == Some(true);
        match (image, snapshot) {
            (_, Some(snapshot)) => db.start_from_snapshot(&settings, &mut record, &snapshot).await?,
            (image, _) => {
                record.machine.image = image.as_deref().unwrap_or(self.default_image(&offer)).trim().into();
                self.start_from_image(&mut db, &settings, &mut record).await?;
            }
        }
        let wish = UpdateMachine {
            name,
            cpu,
            memory,
            disk,
            processes,
            gpus,
            network,
            ttl_seconds,
            sleep_after_seconds,
            labels,
            env,
            secrets,
            group: request.group.map(Some),
            require_second_factor: request.require_second_factor,
            desktop: request.desktop.map(Some),
        };
        self.add_machine(db, &settings, record, wish, decision).await
    }

    /// Returns once the new machine runs. It shares the original's volumes.
    pub async fn fork_machine(&self, actor: &Actor, reference: &str, request: ForkMachine) -> Result<Machine> {
        authorize_here(actor, Permission::MachineCreate)?;
        let original = self.settled_machine(actor, reference, Permission::SnapshotCreate).await?;
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        let source_id = db.snapshot_for_fork(&settings, &original).await?;
        let Machine { image, cpu, memory, disk, labels, options, expires_at, node_id, .. } = original.machine.clone();
        // It tolerates whatever its original does.
        let wish = Placement { tolerations: db.taints_of(&node_id).await?, ..Placement::default() };
        let (volumes, persistent_home) = (&options.volumes, options.persistent_home);
        let fork = Sandbox {
            wish,
            cpu: Some(cpu),
            memory: Some(memory),
            image: Some(&image),
            volumes,
            persistent_home,
            original: Some(&node_id),
            ..Sandbox::default()
        };
        let (mut record, _, decision) = self.placed_sandbox(&mut db, &settings, &fork).await?;
        let wish = UpdateMachine {
            name: request.name,
            ttl_seconds: request.ttl_seconds,
            secrets: Some(options.secrets.clone()),
            ..UpdateMachine::default()
        };
        record.machine = Machine { image, cpu, memory, disk, labels, options, expires_at, ..record.machine };
        record.source_id = Some(source_id);
        let id = self.add_machine(db, &settings, record, wish, decision).await?.id;
        self.finished(actor, &id).await
    }

    /// With the defaults, on the node that is to run it.
    async fn placed_sandbox(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        sandbox: &Sandbox<'_>,
    ) -> Result<(MachineRecord, Offer, Decision)> {
        let (member, (node_id, decision)) = (db.actor.member()?, self.place(db, settings, sandbox).await?);
        let offer = self.runtime_in(db, &node_id).await?.offer().clone();
        let mut record = MachineRecord::blank(MachineKind::Sandbox, &member.organization_id, &member.user_id, &node_id);
        let machine = &mut record.machine;
        (machine.cpu, machine.memory) = (settings.get(&settings::DEFAULT_CPU), settings.get(&settings::DEFAULT_MEMORY));
        (machine.disk, machine.options.processes) =
            (settings.get(&settings::DEFAULT_DISK), settings.get(&settings::DEFAULT_PROCESSES));
        machine.options.sleep_after_seconds =
            if offer.can_pause { settings.get(&settings::SLEEP_AFTER_SECONDS) } else { 0 };
        Ok((record, offer, decision))
    }

    async fn add_machine(
        &self,
        mut db: Db<'_>,
        settings: &Settings,
        mut record: MachineRecord,
        wish: UpdateMachine,
        decision: Decision,
    ) -> Result<Machine> {
        let (name, owner_id) = (wish.name.as_deref().map(names::checked).transpose()?, record.machine.owner_id.clone());
        wish.ttl_seconds.iter().try_for_each(|seconds| TTL_RANGE.check("ttl_seconds", seconds))?;
        self.apply(&mut db, &mut record, wish).await?;
        db.admit(settings, &owner_id, Demand::Running(&record.machine)).await?;
        db.admit(settings, &owner_id, Demand::Size { machine: &record.machine, before: None }).await?;
        record.machine.name = db.claim_machine_name(&record, name).await?;
        record.volumes = db.claim_volumes(settings, &record).await?;
        db.save_machine(&record).await?;
        db.store_decision(&record.machine.id, decision).await?;
        db.emit_machine("machine.created", &record);
        db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
        if record.machine.expires_at.is_some() {
            db.schedule_end(settings, &record).await?;
        }
        db.commit().await.map(|()| record.machine)
    }
}
