//! New machines: from an image, from a snapshot, or as a fork. Each stores the wish, and a job makes the sandbox.

use berth_protocol::api::{
    CreateMachine, Decision, DryRun, ForkMachine, Machine, MachineKind, Placement, UpdateMachine,
};
use berth_protocol::{Code, Fault, Time};
use berth_runtime::Offer;

use super::{MachineRecord, names};
use crate::access::{Permission, authorize_here};
use crate::jobs::Kind;
use crate::nodes::Sandbox;
use crate::settings::{self, REQUIRE_PROFILE, Rule, Settings, TTL_RANGE};
use crate::store::Db;
use crate::{Actor, Control, Result};

fn require_profile(settings: &Settings, profile: &Option<String>) -> Result<()> {
    let is_met = profile.is_some() || !settings.get(&REQUIRE_PROFILE);
    is_met.then_some(()).ok_or_else(|| Code::Forbidden.because("On this server, every sandbox needs a `profile`."))
}

impl Control {
    pub async fn create_machine(&self, actor: &Actor, request: CreateMachine) -> Result<Machine> {
        let (db, machine) = self.stage_creation(actor, request).await?;
        db.commit().await.map(|()| machine)
    }

    /// Unless the request names a lifetime, it gets this one, or a shorter one if its limits say so.
    pub async fn create_machine_for_a_while(
        &self,
        actor: &Actor,
        request: CreateMachine,
        seconds: u64,
    ) -> Result<Machine> {
        let longest = authorize_here(actor, Permission::MachineCreate)?.rights.rules.longest_life(&request)?;
        self.create_machine(
            actor,
            CreateMachine { ttl_seconds: request.ttl_seconds.or(Some(seconds.min(longest))), ..request },
        )
        .await
    }

    /// A request that makes no sense is an error here too. One that a rule refuses is an answer.
    pub async fn try_admission(&self, actor: &Actor, request: CreateMachine) -> Result<DryRun> {
        authorize_here(actor, Permission::MachineCreate)?;
        let attempt = async {
            let (db, machine) = self.stage_creation(actor, request).await?;
            db.rehearse().await.map(|()| machine)
        };
        match attempt.await {
            Ok(machine) => {
                Ok(DryRun { is_admitted: true, machine: Some(machine), code: None, detail: None, gauge: None })
            }
            Err(Fault { code, message, gauge, .. }) if code.status() == 403 || code == Code::NoNode => Ok(DryRun {
                is_admitted: false,
                machine: None,
                code: Some(code),
                detail: Some(message),
                gauge: gauge.map(|gauge| *gauge),
            }),
            Err(fault) => Err(fault),
        }
    }

    pub(crate) async fn stage_creation<'a>(
        &'a self,
        actor: &'a Actor,
        request: CreateMachine,
    ) -> Result<(Db<'a>, Machine)> {
        let rules = &authorize_here(actor, Permission::MachineCreate)?.rights.rules;
        if request.template.is_some() {
            return Err(Fault::not_found("template"));
        }
        if request.image.is_some() && request.snapshot.is_some() {
            return Err(Fault::invalid("Give `image` or `snapshot`, not both."));
        }
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        require_profile(&settings, &request.profile)?;
        let size = rules.size_for(&settings, &request)?;
        let (mut record, offer, decision) =
            self.placed_sandbox(&mut db, &settings, &Sandbox::sized(&request, &size)).await?;
        (record.machine.cpu, record.machine.memory, record.machine.disk) = (size.cpu, size.memory, size.disk);
        (record.machine.options.processes, record.machine.options.profile) = (size.processes, size.profile);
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
        self.add_machine(&mut db, &settings, record, wish, decision).await.map(|machine| (db, machine))
    }

    /// Returns once the new machine runs. It shares the original's volumes.
    pub async fn fork_machine(&self, actor: &Actor, reference: &str, request: ForkMachine) -> Result<Machine> {
        let rules = &authorize_here(actor, Permission::MachineCreate)?.rights.rules;
        let original = self.settled_machine(actor, reference, Permission::SnapshotCreate).await?;
        original.machine.options.profile.iter().try_for_each(|name| rules.profile(name).map(drop))?;
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        require_profile(&settings, &original.machine.options.profile)?;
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
        (record.source_id, record.inherited_bytes) = (Some(source_id), original.inherited_bytes);
        let id = self.add_machine(&mut db, &settings, record, wish, decision).await?.id;
        db.commit().await?;
        self.finished(actor, &id).await
    }

    /// With no size yet, on the node that is to run it.
    async fn placed_sandbox(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        sandbox: &Sandbox<'_>,
    ) -> Result<(MachineRecord, Offer, Decision)> {
        let (member, (node_id, decision)) = (db.actor.member()?, self.place(db, settings, sandbox).await?);
        let offer = self.runtime_in(db, &node_id).await?.offer().clone();
        let mut record = MachineRecord::blank(MachineKind::Sandbox, &member.organization_id, &member.user_id, &node_id);
        record.machine.options.sleep_after_seconds =
            if offer.can_pause { settings.get(&settings::SLEEP_AFTER_SECONDS) } else { 0 };
        Ok((record, offer, decision))
    }

    async fn add_machine(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        mut record: MachineRecord,
        wish: UpdateMachine,
        decision: Decision,
    ) -> Result<Machine> {
        let (name, owner_id) = (wish.name.as_deref().map(names::checked).transpose()?, record.machine.owner_id.clone());
        wish.ttl_seconds.iter().try_for_each(|seconds| TTL_RANGE.check("ttl_seconds", seconds))?;
        let asked_ttl = wish.ttl_seconds;
        self.apply(db, &mut record, wish).await?;
        db.actor.member()?.rights.rules.set_lifetime(&mut record.machine, asked_ttl);
        db.lock_user(&owner_id).await?;
        record.machine.name = db.claim_machine_name(&record, name).await?;
        record.volumes = db.claim_volumes(&record).await?;
        db.save_machine(&record).await?;
        db.store_decision(&record.machine.id, decision).await?;
        db.emit_machine("machine.created", &record);
        db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
        if record.machine.expires_at.is_some() {
            db.schedule_end(settings, &record).await?;
        }
        Ok(record.machine)
    }
}
