//! New machines: from an image, from a snapshot, or as a fork. Each stores the wish, and a job makes the sandbox.

use std::time::Duration;

use berth_protocol::api::{
    CreateMachine, Decision, DryRun, ForkMachine, Machine, MachineKind, Placement, RunState, UpdateMachine,
};
use berth_protocol::{Code, Fault, Id, Time};
use berth_runtime::Offer;

use super::{MachineRecord, names};
use crate::access::{KEEPER, Permission, authorize_here};
use crate::jobs::Kind;
use crate::limits::Size;
use crate::nodes::Sandbox;
use crate::settings::{self, REQUIRE_PROFILE, Rule, Settings, TTL_RANGE};
use crate::store::{Db, sql};
use crate::templates::{Count, Launch, TEST_LABEL};
use crate::{Actor, Control, Result};

fn require_profile(settings: &Settings, profile: &Option<String>) -> Result<()> {
    let is_met = profile.is_some() || !settings.get(&REQUIRE_PROFILE);
    is_met.then_some(()).ok_or_else(|| Code::Forbidden.because("On this server, every sandbox needs a `profile`."))
}

/// All of a request that could also be changed later.
fn as_wish(request: CreateMachine) -> UpdateMachine {
    let CreateMachine { name, cpu, memory, disk, processes, gpus, network, ttl_seconds, sleep_after_seconds, .. } =
        request;
    let CreateMachine { labels, env, secrets, require_second_factor, .. } = request;
    let (group, desktop) = (request.group.map(Some), request.desktop.map(Some));
    UpdateMachine {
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
        group,
        require_second_factor,
        desktop,
    }
}

impl Db<'_> {
    /// Makes a sandbox from a warm pool the actor's. Unless they name it, it keeps the name that its prompt shows.
    async fn hand_over(&mut self, mut record: MachineRecord, name: &mut Option<String>) -> Result<MachineRecord> {
        let machine = &mut record.machine;
        (machine.owner_id, machine.created_at, machine.expires_at) =
            (self.actor.member()?.user_id.clone(), Time::now(), None);
        self.lock_user(&machine.owner_id).await?;
        self.run(sql!(
            "UPDATE machines SET owner_id = $2, created_at = $3, name = id WHERE id = $1",
            machine.id,
            machine.owner_id,
            machine.created_at
        ))
        .await?;
        if name.is_none() {
            *name = Some(self.claim_name_like(&record, &record.machine.name).await?);
        }
        Ok(record)
    }

    /// What a start would have done, for a sandbox that was started before it had a user.
    async fn put_to_use(&mut self, record: &MachineRecord, pooled: &MachineRecord) -> Result<()> {
        let size = |Machine { cpu, memory, disk, options, .. }: &Machine| (*cpu, *memory, *disk, options.processes);
        if size(&record.machine) != size(&pooled.machine) {
            self.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
            // It is counted at its new size by now.
            self.check_room(&record.machine, Some(&record.machine)).await?;
        }
        self.emit_machine("machine.running", record);
        self.schedule_sleep(record, Duration::ZERO).await?;
        self.schedule_sizing(record).await
    }
}

impl Control {
    pub async fn create_machine(&self, actor: &Actor, request: CreateMachine) -> Result<Machine> {
        let (db, machine) = self.stage_creation(actor, request, false).await?;
        db.commit().await.map(|()| machine)
    }

    /// Unless the request names a lifetime, it gets this one, or a shorter one if its limits say so.
    pub async fn create_machine_for_a_while(
        &self,
        actor: &Actor,
        request: CreateMachine,
        seconds: u64,
    ) -> Result<Machine> {
        let longest = authorize_here(actor, Permission::MachineCreate)?.rights.rules.longest_life(&request, None)?;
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
            let (db, machine) = self.stage_creation(actor, request, true).await?;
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
        is_rehearsal: bool,
    ) -> Result<(Db<'a>, Machine)> {
        authorize_here(actor, Permission::MachineCreate)?;
        let launch = self.store.read(actor).launch_for(&request).await?;
        let request = self.consult_plugins(actor, request, launch.as_ref(), is_rehearsal).await?;
        let mut db = self.store.write(actor).await?;
        self.stage_sandbox(&mut db, request, launch.as_ref()).await.map(|machine| (db, machine))
    }

    /// For the transaction's actor. Whoever has found the template has checked that it may be used.
    pub(crate) async fn stage_sandbox(
        &self,
        db: &mut Db<'_>,
        request: CreateMachine,
        launch: Option<&Launch>,
    ) -> Result<Machine> {
        let (member, settings) = (authorize_here(db.actor, Permission::MachineCreate)?, db.settings().await?);
        let (rules, is_for_user) = (&member.rights.rules, member.user_id != *KEEPER);
        if request.image.is_some() && request.snapshot.is_some() {
            return Err(Fault::invalid("Give `image` or `snapshot`, not both."));
        }
        if is_for_user {
            require_profile(&settings, &request.profile)?;
        }
        let mut request = match launch {
            Some(launch) => launch.fill(request)?,
            None => request,
        };
        let (size, longest) = (rules.size_for(&settings, &request, launch)?, rules.longest_life(&request, launch)?);
        request.ttl_seconds = request
            .ttl_seconds
            .or(launch.and_then(|launch| launch.recipe.ttl_seconds).map(|seconds| seconds.min(longest)));
        let pooled = match launch.filter(|_| is_for_user) {
            Some(launch) => db.take_from_pool(launch, &request).await?,
            None => None,
        };
        let (mut record, decision, is_prepared) = match pooled.clone() {
            Some(pooled) => (db.hand_over(pooled, &mut request.name).await?, None, true),
            None => self.new_sandbox(db, &settings, &request, &size, launch).await?,
        };
        let (can_pause, machine) =
            (self.runtime_in(db, &record.machine.node_id).await?.offer().can_pause, &mut record.machine);
        (machine.cpu, machine.memory, machine.disk) = (size.cpu, size.memory, size.disk);
        (machine.options.processes, machine.options.profile) = (size.processes, size.profile);
        let usual_sleep = launch
            .and_then(|launch| launch.recipe.sleep_after_seconds)
            .unwrap_or(settings.get(&settings::SLEEP_AFTER_SECONDS));
        machine.options.sleep_after_seconds = if can_pause { usual_sleep } else { 0 };
        launch.inspect(|launch| launch.mark(&mut record, is_prepared));
        self.add_machine(db, &settings, &mut record, as_wish(request), decision).await?;
        if let Some(pooled) = pooled {
            db.put_to_use(&record, &pooled).await?;
        }
        if let Some(launch) = launch {
            db.start_setup(&record, launch, is_prepared).await?;
        }
        if let Some(launch) = launch.filter(|_| is_for_user) {
            if !record.machine.labels.contains_key(TEST_LABEL) {
                db.count_use(&launch.template.id, Count::Start).await?;
            }
            if !is_prepared {
                db.ask_for_cache(&record.machine, launch).await?;
            }
        }
        Ok(record.machine)
    }

    /// Placed, and on its files. Also says whether those are a template's cache.
    async fn new_sandbox(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        request: &CreateMachine,
        size: &Size,
        launch: Option<&Launch>,
    ) -> Result<(MachineRecord, Option<Decision>, bool)> {
        let shared = match launch.and_then(|launch| launch.recipe.snapshot.clone()) {
            Some(id) => Some(
                db.image(&Id::stored(id))
                    .await?
                    .ok_or_else(|| Code::NotFound.because("The template's snapshot has been deleted."))?,
            ),
            None => None,
        };
        let sandbox = Sandbox {
            original: shared.as_ref().map(|snapshot| &snapshot.image.node_id),
            ..Sandbox::sized(request, size)
        };
        let (mut record, offer, decision) = self.placed_sandbox(db, settings, &sandbox).await?;
        let options = &mut record.machine.options;
        options.volumes = request.volumes.clone().unwrap_or_default();
        options.persistent_home = request.persistent_home == Some(true);
        options.read_only_root = request.read_only_root == Some(true);
        options.no_exec_tmp = request.no_exec_tmp == Some(true);
        match (shared, &request.snapshot) {
            (Some(shared), _) => db.lay_on_snapshot(settings, &mut record, shared).await?,
            (_, Some(snapshot)) => db.start_from_snapshot(settings, &mut record, snapshot).await?,
            _ => {
                record.machine.image = request.image.as_deref().unwrap_or(self.default_image(&offer)).trim().into();
                self.start_from_image(db, settings, &mut record).await?;
            }
        }
        let is_prepared = match launch {
            Some(launch) => db.start_from_cache(&mut record, launch).await?,
            None => false,
        };
        Ok((record, Some(decision), is_prepared))
    }

    /// Returns once the new machine runs. It shares the original's volumes.
    pub async fn fork_machine(&self, actor: &Actor, reference: &str, request: ForkMachine) -> Result<Machine> {
        let rules = &authorize_here(actor, Permission::MachineCreate)?.rights.rules;
        let original = self.settled_machine(actor, reference, Permission::SnapshotCreate).await?;
        original.machine.options.profile.iter().try_for_each(|name| rules.profile(name).map(drop))?;
        let Machine { image, cpu, memory, disk, labels, options, expires_at, node_id, .. } = original.machine.clone();
        let inherited =
            expires_at.filter(|_| request.ttl_seconds.is_none()).map(|end| end.since(Time::now()).as_secs());
        let like = CreateMachine {
            name: request.name,
            image: Some(image.clone()),
            cpu: Some(cpu),
            memory: Some(memory),
            disk: Some(disk),
            network: Some(options.network.clone()),
            labels: Some(labels.clone()),
            env: Some(options.env.clone()),
            ttl_seconds: request.ttl_seconds.or(inherited),
            secrets: Some(options.secrets.clone()),
            ..CreateMachine::default()
        };
        let mut like = self.consult_plugins(actor, like, None, false).await?;
        // What it only inherits is not asked for, and so is not checked anew.
        like.ttl_seconds.take_if(|seconds| Some(*seconds) == inherited);
        like.cpu.take_if(|it| *it == cpu);
        like.memory.take_if(|it| *it == memory);
        like.disk.take_if(|it| *it == disk);
        like.network.take_if(|it| *it == options.network);
        like.env.take_if(|it| *it == options.env);
        like.labels.take_if(|it| *it == labels);
        let (cpu, memory) = (like.cpu.unwrap_or(cpu), like.memory.unwrap_or(memory));
        let mut db = self.store.write(actor).await?;
        let settings = db.settings().await?;
        require_profile(&settings, &original.machine.options.profile)?;
        let source_id = db.snapshot_for_fork(&settings, &original).await?;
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
        let wish = as_wish(like);
        record.machine = Machine { image, cpu, memory, disk, labels, options, expires_at, ..record.machine };
        (record.source_id, record.inherited_bytes) = (Some(source_id), original.inherited_bytes);
        // A set-up that is not done stays with the original.
        let unfinished =
            record.machine.options.template.as_mut().filter(|template| template.setup != RunState::Succeeded);
        unfinished.into_iter().for_each(|template| template.setup = RunState::Cancelled);
        self.add_machine(&mut db, &settings, &mut record, wish, Some(decision)).await?;
        db.commit().await?;
        self.finished(actor, &record.machine.id).await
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
        let record = MachineRecord::blank(MachineKind::Sandbox, &member.organization_id, &member.user_id, &node_id);
        Ok((record, offer, decision))
    }

    async fn add_machine(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        record: &mut MachineRecord,
        wish: UpdateMachine,
        decision: Option<Decision>,
    ) -> Result<()> {
        let (name, owner_id) = (wish.name.as_deref().map(names::checked).transpose()?, record.machine.owner_id.clone());
        wish.ttl_seconds.iter().try_for_each(|seconds| TTL_RANGE.check("ttl_seconds", seconds))?;
        let asked_ttl = wish.ttl_seconds;
        self.apply(db, record, wish).await?;
        db.actor.member()?.rights.rules.set_lifetime(&mut record.machine, asked_ttl);
        db.lock_user(&owner_id).await?;
        record.machine.name = db.claim_machine_name(record, name).await?;
        record.volumes = db.claim_volumes(record).await?;
        db.save_machine(record).await?;
        db.emit_machine("machine.created", record);
        // One from a warm pool is placed and runs already.
        if let Some(decision) = decision {
            db.store_decision(&record.machine.id, decision).await?;
            db.enqueue(Kind::ConvergeMachine, record.subject(), Time::now()).await?;
        }
        if record.machine.expires_at.is_some() {
            db.schedule_end(settings, record).await?;
        }
        Ok(())
    }
}
