//! Gathers what placement needs to know, and reserves the room that it chooses.

use berth_protocol::api::{CreateMachine, Decision, Gpus, Machine, MachineKind, Placement, VolumeMount};
use berth_protocol::{Code, Cpu, Fault, Id, Memory};
use berth_runtime::HOST_IMAGE;
use berth_runtime::images::Reference;
use serde_json::json;
use tracing::Instrument;

use super::manage::Described;
use super::ranking::{Candidate, Need, lack_of_room, place};
use crate::access::{Object, Permission, authorize_here};
use crate::images::Origin;
use crate::limits::Size;
use crate::settings::{self, Settings};
use crate::store::{Db, Json, sql};
use crate::{Actor, Control, Result};

const MAX_WISH_BYTES: usize = 8 << 10;
/// A decision keeps this many nodes' reasons.
const MAX_VERDICTS: usize = 100;

/// What is to be placed.
#[derive(Default)]
pub(crate) struct Sandbox<'a> {
    pub wish: Placement,
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    pub gpus: Option<Gpus>,
    pub image: Option<&'a str>,
    pub snapshot: Option<&'a str>,
    pub volumes: &'a [VolumeMount],
    pub persistent_home: bool,
    /// The node of the machine that it is a fork of.
    pub original: Option<&'a Id>,
}

impl<'a> Sandbox<'a> {
    pub fn sized(request: &'a CreateMachine, size: &Size) -> Self {
        Self {
            wish: request.placement.clone().unwrap_or_default(),
            cpu: Some(size.cpu),
            memory: Some(size.memory),
            gpus: request.gpus.clone(),
            image: request.image.as_deref(),
            snapshot: request.snapshot.as_deref(),
            volumes: request.volumes.as_deref().unwrap_or_default(),
            persistent_home: request.persistent_home == Some(true),
            original: None,
        }
    }
}

impl Db<'_> {
    /// Files never move between nodes.
    async fn ties_of(&mut self, sandbox: &Sandbox<'_>, image: Option<&str>) -> Result<Vec<(String, Vec<Id>)>> {
        let (member, mut ties) = (
            self.actor.member()?,
            Vec::from_iter(sandbox.original.map(|id| ("the original".into(), vec![id.clone()]))),
        );
        if let Some(snapshot) = sandbox.snapshot {
            ties.push((
                "the snapshot".into(),
                vec![self.find_snapshot(snapshot, Permission::SnapshotRead).await?.into_inner().image.node_id],
            ));
        } else if let Some(name) =
            image.filter(|_| sandbox.original.is_none()).and_then(|name| Reference::parse(name).ok())
        {
            let imports = sql!(
                "SELECT node_id AS value FROM images WHERE name = $1 AND organization_id = $2 AND origin = $3",
                name.to_string(),
                member.organization_id,
                Origin::Import
            );
            ties.push((format!("the imported image {name}"), self.all(imports).await?));
        }
        let names = sandbox
            .volumes
            .iter()
            .map(|mount| mount.name.trim())
            .chain(sandbox.persistent_home.then_some(crate::volumes::HOME));
        for name in names.take(crate::volumes::MAX_PER_MACHINE + 1) {
            let volume = sql!(
                "SELECT node_id AS value FROM volumes WHERE owner_id = $1 AND name = $2 AND organization_id = $3",
                member.user_id,
                name.to_owned(),
                member.organization_id
            );
            ties.push((format!("the volume {name}"), self.all(volume).await?));
        }
        ties.retain(|(_, holders)| !holders.is_empty());
        Ok(ties)
    }

    /// For a machine that is to start or grow on its node. `before` is what it holds there now.
    pub async fn check_room(&mut self, machine: &Machine, before: Option<&Machine>) -> Result<()> {
        self.lock_placement().await?;
        let node = self.describe_node(&machine.node_id).await?;
        let (cpu, memory) = before.map(|before| (before.cpu, before.memory)).unwrap_or_default();
        let (cpu, memory) = (
            Cpu { millis: machine.cpu.millis.saturating_sub(cpu.millis) },
            Memory { bytes: machine.memory.bytes.saturating_sub(memory.bytes) },
        );
        let drained = node.drains_at.filter(|_| before.is_none()).map(|_| "is drained".into());
        let objection = drained.or(lack_of_room(&node, cpu, memory, before.is_none().into()));
        objection.map_or(Ok(()), |why| Err(Code::NoNode.because(format!("The sandbox's node, {}, {why}.", node.name))))
    }

    pub async fn taints_of(&mut self, node_id: &Id) -> Result<Vec<String>> {
        Ok(self.node(node_id).await?.map(|node| node.traits.taints).unwrap_or_default())
    }

    pub async fn store_decision(&mut self, machine_id: &Id, decision: Decision) -> Result<()> {
        let turn = sql!(
            "UPDATE nodes SET turn = 1 + (SELECT MAX(turn) FROM nodes WHERE kind IN ($2, $3)) WHERE id = $1",
            decision.node_id,
            super::NodeKind::Server,
            super::NodeKind::Node
        );
        self.run(turn).await?;
        self.run(sql!("UPDATE machines SET decision = $2 WHERE id = $1", machine_id, Json(decision))).await.map(drop)
    }
}

impl Control {
    async fn decide(&self, db: &mut Db<'_>, settings: &Settings, sandbox: &Sandbox<'_>) -> Result<Decision> {
        let (member, wish) = (db.actor.member()?, sandbox.wish.clone());
        Fault::check_range("placement's bytes", json!(wish).to_string().len(), 0, MAX_WISH_BYTES)?;
        if wish.must_stay_in_region && wish.region.is_none() {
            return Err(Fault::invalid("`must_stay_in_region` needs a `region`."));
        }
        let candidate = |Described(record, node)| Candidate { node, offer: record.offer, turn: record.turn };
        let candidates: Vec<_> = db.nodes_of(&member.organization_id).await?.into_iter().map(candidate).collect();
        let latest = sql!(
            "SELECT node_id AS value FROM machines WHERE owner_id = $1 AND kind = $2 ORDER BY created_at DESC LIMIT 1",
            member.user_id,
            MachineKind::Sandbox
        );
        // A lone node says for itself, and more exactly, what it cannot give.
        let (is_choice, image) = (candidates.len() > 1, sandbox.image.or(self.default_image.as_deref()).map(str::trim));
        let need = Need {
            policy: wish
                .policy
                .map_or_else(|| serde_json::from_value(settings.get(&settings::PLACEMENT_POLICY).into()), Ok)
                .map_err(Fault::internal)?,
            cpu: sandbox.cpu.unwrap_or(settings.get(&settings::DEFAULT_CPU)),
            memory: sandbox.memory.unwrap_or(settings.get(&settings::DEFAULT_MEMORY)),
            gpus: sandbox.gpus.clone().filter(|_| is_choice),
            wants_host_image: is_choice && image == Some(HOST_IMAGE) && sandbox.snapshot.is_none(),
            ties: db.ties_of(sandbox, image).await?,
            last_node: if wish.sticky.unwrap_or(settings.get(&settings::STICKY)) {
                db.optional(latest).await?
            } else {
                None
            },
            min_free_percent: settings.get(&settings::MIN_FREE_PERCENT),
            wish,
        };
        let mut decision = place(&need, &candidates);
        decision.nodes.truncate(MAX_VERDICTS);
        Ok(decision)
    }

    /// The room stays free until this transaction ends.
    pub(crate) async fn place(
        &self,
        db: &mut Db<'_>,
        settings: &Settings,
        sandbox: &Sandbox<'_>,
    ) -> Result<(Id, Decision)> {
        db.lock_placement().await?;
        let decision = self.decide(db, settings, sandbox).instrument(tracing::info_span!("placement")).await?;
        let reasons = || {
            decision
                .nodes
                .iter()
                .map(|verdict| format!(" {} {}.", verdict.name, verdict.reasons.join(", ")))
                .collect::<String>()
        };
        let node_id = decision
            .node_id
            .clone()
            .ok_or_else(|| Code::NoNode.because(format!("No node can take the sandbox.{}", reasons())))?;
        Ok((node_id, decision))
    }

    /// The node that is named, or the one on which a new sandbox would run.
    pub(crate) async fn node_for_image(&self, db: &mut Db<'_>, reference: Option<&str>) -> Result<Id> {
        if let Some(reference) = reference {
            return Ok(db.named_node(reference).await?.0.id);
        }
        let (settings, anything) = (db.settings().await?, Sandbox { image: Some(""), ..Sandbox::default() });
        Ok(self.decide(db, &settings, &anything).await?.node_id.unwrap_or(self.own_id().clone()))
    }

    /// Says where such a sandbox would run now, and makes nothing.
    pub async fn try_placement(&self, actor: &Actor, request: CreateMachine) -> Result<Decision> {
        let (member, mut db) = (authorize_here(actor, Permission::MachineCreate)?, self.store.read(actor));
        let settings = db.settings().await?;
        let launch = db.launch_for(&request).await?;
        let request = launch.iter().try_fold(request, |request, launch| launch.fill(request))?;
        let size = member.rights.rules.size_for(&settings, &request, launch.as_ref())?;
        self.decide(&mut db, &settings, &Sandbox::sized(&request, &size)).await
    }

    pub async fn get_placement(&self, actor: &Actor, machine: &str) -> Result<Decision> {
        let mut db = self.store.read(actor);
        let record = db.find_machine(machine, Permission::MachineRead).await?;
        let Json(decision): Json<Option<Decision>> =
            db.one(sql!("SELECT decision AS value FROM machines WHERE id = $1", record.id())).await?;
        decision.ok_or_else(|| Code::Unsupported.because("A host is not placed."))
    }
}
