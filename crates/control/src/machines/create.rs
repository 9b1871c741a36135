//! New machines: from an image, from a snapshot, or as a fork. Each stores the wish, and a job makes the sandbox.

use berth_protocol::api::{
    CreateMachine, ForkMachine, Machine, MachineKind, MachineOptions, MachineState, Network, UpdateMachine,
};
use berth_protocol::{Fault, IdKind, Time};

use super::{MachineRecord, names};
use crate::access::{Permission, authorize_here};
use crate::jobs::Kind;
use crate::limits::Demand;
use crate::settings::{self, Rule, Settings, TTL_RANGE};
use crate::store::Db;
use crate::{Actor, Control, Result, new_id};

impl Control {
    pub async fn create_machine(&self, actor: &Actor, request: CreateMachine) -> Result<Machine> {
        let CreateMachine { name, image, template, snapshot, cpu, memory, disk, processes, gpus, network, .. } =
            request;
        let CreateMachine { ttl_seconds, sleep_after_seconds, labels, env, secrets, volumes, .. } = request;
        authorize_here(actor, Permission::MachineCreate)?;
        if template.is_some() {
            return Err(Fault::not_found("template"));
        }
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        let mut record = self.blank_machine(actor, &settings)?;
        let options = &mut record.machine.options;
        options.volumes = volumes.unwrap_or_default();
        options.persistent_home = request.persistent_home == Some(true);
        options.read_only_root = request.read_only_root == Some(true);
        options.no_exec_tmp = request.no_exec_tmp == Some(true);
        match (image, snapshot) {
            (Some(_), Some(_)) => return Err(Fault::invalid("Give `image` or `snapshot`, not both.")),
            (_, Some(snapshot)) => db.start_from_snapshot(&settings, &mut record, &snapshot).await?,
            (image, _) => {
                record.machine.image = image.as_deref().unwrap_or(&self.default_image).trim().into();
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
        };
        self.add_machine(db, &settings, record, wish).await
    }

    /// Returns once the new machine runs. It shares the original's volumes.
    pub async fn fork_machine(&self, actor: &Actor, reference: &str, request: ForkMachine) -> Result<Machine> {
        authorize_here(actor, Permission::MachineCreate)?;
        let original = self.settled_machine(actor, reference, Permission::SnapshotCreate).await?;
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        let mut record = self.blank_machine(actor, &settings)?;
        let Machine { image, cpu, memory, disk, labels, options, expires_at, .. } = original.machine.clone();
        let wish = UpdateMachine {
            name: request.name,
            ttl_seconds: request.ttl_seconds,
            secrets: Some(options.secrets.clone()),
            ..UpdateMachine::default()
        };
        record.machine = Machine { image, cpu, memory, disk, labels, options, expires_at, ..record.machine };
        record.source_id = Some(db.snapshot_for_fork(&settings, &original).await?);
        let id = self.add_machine(db, &settings, record, wish).await?.id;
        self.finished(actor, &id).await
    }

    fn blank_machine(&self, actor: &Actor, settings: &Settings) -> Result<MachineRecord> {
        let member = actor.member()?;
        let options = MachineOptions {
            processes: settings.get(&settings::DEFAULT_PROCESSES),
            gpus: Vec::new(),
            network: Network::INTERNET,
            sleep_after_seconds: if self.runtime.offer().can_pause {
                settings.get(&settings::SLEEP_AFTER_SECONDS)
            } else {
                0
            },
            env: <_>::default(),
            secrets: Vec::new(),
            volumes: Vec::new(),
            persistent_home: false,
            read_only_root: false,
            no_exec_tmp: false,
            require_second_factor: false,
        };
        let machine = Machine {
            id: new_id(IdKind::Machine),
            name: String::new(),
            kind: MachineKind::Sandbox,
            state: MachineState::Creating,
            reason: None,
            progress: None,
            owner_id: member.user_id.clone(),
            group_id: None,
            image: String::new(),
            cpu: settings.get(&settings::DEFAULT_CPU),
            memory: settings.get(&settings::DEFAULT_MEMORY),
            disk: settings.get(&settings::DEFAULT_DISK),
            network_fault: None,
            labels: <_>::default(),
            options,
            created_at: Time::now(),
            expires_at: None,
        };
        Ok(MachineRecord {
            machine,
            organization_id: member.organization_id.clone(),
            node_id: self.data_dir.node_id().clone(),
            wanted: MachineState::Running,
            interruption: None,
            is_asleep: false,
            source_id: None,
            volumes: Vec::new(),
            is_deleted: false,
        })
    }

    async fn add_machine(
        &self,
        mut db: Db<'_>,
        settings: &Settings,
        mut record: MachineRecord,
        wish: UpdateMachine,
    ) -> Result<Machine> {
        let (name, owner_id) = (wish.name.as_deref().map(names::checked).transpose()?, record.machine.owner_id.clone());
        wish.ttl_seconds.iter().try_for_each(|seconds| TTL_RANGE.check("ttl_seconds", seconds))?;
        self.apply(&mut db, &mut record, wish).await?;
        db.admit(settings, &owner_id, Demand::Running(&record.machine)).await?;
        db.admit(settings, &owner_id, Demand::Size { machine: &record.machine, before: None }).await?;
        record.machine.name = db.claim_machine_name(&record, name).await?;
        record.volumes = db.claim_volumes(settings, &record).await?;
        db.save_machine(&record).await?;
        db.emit_machine("machine.created", &record);
        db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
        if record.machine.expires_at.is_some() {
            db.schedule_end(settings, &record).await?;
        }
        db.commit().await.map(|()| record.machine)
    }
}
