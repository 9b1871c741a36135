//! Nodes as administrators see and change them.

use std::time::Duration;

use berth_protocol::api::{
    Amounts, DrainNode, MachineState, Node, NodeCommand, NodeState, Page, RemoveQuery, Traits, UpdateNode,
};
use berth_protocol::link::{Done, Request};
use berth_protocol::{Code, Cpu, Fault, Id, Memory, Time};

use super::{NodeKind, NodeRecord};
use crate::access::{Object, Permission, authorize, authorize_here};
use crate::jobs::Kind;
use crate::machines::{Change, MachineRecord, check_labels, names};
use crate::store::{Db, FromRow, Row, Sql, sql};
use crate::text::{checked_name, checked_note};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const MAX_TAINTS: usize = 32;

/// A node's row, and the node as it is shown.
pub(super) struct Described(pub NodeRecord, pub Node);

impl FromRow for Described {
    fn from_row(row: &Row) -> Result<Self> {
        let (record, count) = (NodeRecord::from_row(row)?, row.get("reserved_count")?);
        let (cpu, memory) = (Cpu { millis: row.get("reserved_cpu")? }, Memory { bytes: row.get("reserved_memory")? });
        let state = match (&record.server_id, record.drains_at) {
            (None, _) => NodeState::Offline,
            (_, Some(_)) if count > 0 => NodeState::Draining,
            (_, Some(_)) => NodeState::Drained,
            _ if record.is_cordoned => NodeState::Cordoned,
            _ => NodeState::Online,
        };
        let NodeRecord {
            id,
            name,
            trouble,
            traits,
            facts,
            last_load: load,
            latency_ms,
            is_cordoned,
            drains_at,
            created_at,
            offer,
            ..
        } = record.clone();
        let (reserved, is_server) =
            (Amounts { cpu: Some(cpu), memory: Some(memory), sandboxes: Some(count) }, record.kind == NodeKind::Server);
        let queue_depth = row.get("queue_depth")?;
        Ok(Self(
            record,
            Node {
                id,
                name,
                is_server,
                state,
                is_cordoned,
                trouble,
                platform: offer.name,
                traits,
                reserved,
                facts,
                load,
                latency_ms,
                queue_depth,
                drains_at,
                created_at,
            },
        ))
    }
}

pub(super) fn select_nodes() -> Sql {
    sql!(
        "SELECT nodes.*, COUNT(machines.id) AS reserved_count, CAST(COALESCE(SUM(cpu_millis), 0) AS BIGINT) AS reserved_cpu,
           CAST(COALESCE(SUM(memory_bytes), 0) AS BIGINT) AS reserved_memory,
           (SELECT COUNT(*) FROM jobs WHERE node_id = nodes.id AND run_at <= $1) AS queue_depth
         FROM nodes LEFT JOIN machines ON node_id = nodes.id AND state IN ($2, $3, $4) AND deleted_at IS NULL
         WHERE nodes.kind IN ($5, $6)",
        Time::now(), MachineState::Creating, MachineState::Running, MachineState::Paused, NodeKind::Server, NodeKind::Node,
    )
}

fn checked_traits(mut traits: Traits) -> Result<Traits> {
    for (field, text) in [("region", &mut traits.region), ("zone", &mut traits.zone), ("cluster", &mut traits.cluster)]
    {
        *text = checked_note(field, &Some(text.clone()))?;
    }
    Fault::check_range("taints", traits.taints.len(), 0, MAX_TAINTS)?;
    traits.taints = traits.taints.iter().map(|taint| checked_name(taint)).collect::<Result<_>>()?;
    Fault::check_range("weight", traits.weight, 1, 1000)?;
    check_labels(&traits.labels).map(|()| traits)
}

impl Db<'_> {
    pub(super) async fn describe_node(&mut self, id: &Id) -> Result<Node> {
        Ok(self.one::<Described>(select_nodes().and("nodes.id = ", Some(id)).then(" GROUP BY nodes.id")).await?.1)
    }

    /// The servers, and one organization's own nodes. Oldest first.
    pub(super) async fn nodes_of(&mut self, organization_id: &Id) -> Result<Vec<Described>> {
        let select = select_nodes()
            .then(" AND is_pending = 0 AND (nodes.kind = $5 OR nodes.organization_id = ")
            .bind(organization_id);
        self.all(select.then(") GROUP BY nodes.id ORDER BY nodes.created_at, nodes.id")).await
    }

    /// By id or name.
    pub(super) async fn named_node(&mut self, reference: &str) -> Result<Described> {
        let mut found = self.nodes_of(&self.actor.member()?.organization_id).await?;
        found.retain(|Described(node, _)| [node.id.as_str(), &node.name].contains(&reference.trim()));
        match (found.pop(), found.is_empty()) {
            (Some(node), true) => Ok(node),
            (Some(_), false) => Err(Fault::invalid(format!("Several nodes are named {reference:?}. Use its id."))),
            (None, _) => Err(Fault::not_found("node")),
        }
    }

    /// Locked. A server serves every organization, so it is the platform's to change.
    async fn managed_node(&mut self, reference: &str) -> Result<NodeRecord> {
        authorize_here(self.actor, Permission::NodeManage)?;
        self.lock_placement().await?;
        let Described(node, _) = self.named_node(reference).await?;
        if node.kind == NodeKind::Server {
            authorize_here(self.actor, Permission::SettingUpdate)?;
        }
        self.lock_node(&node.id).await
    }

    async fn live_machines_on(&mut self, id: &Id) -> Result<Vec<MachineRecord>> {
        let select = sql!(
            "SELECT * FROM machines WHERE node_id = $1 AND wanted <> $2 AND state <> $3 AND deleted_at IS NULL",
            id,
            MachineState::Stopped,
            MachineState::Failed
        );
        self.all(select).await
    }
}

impl Control {
    pub async fn list_nodes(&self, actor: &Actor) -> Result<Page<Node>> {
        let member = authorize_here(actor, Permission::NodeRead)?;
        Ok(Page::whole(self.store.read(actor).nodes_of(&member.organization_id).await?).map(|described| described.1))
    }

    pub async fn get_node(&self, actor: &Actor, reference: &str) -> Result<Node> {
        authorize_here(actor, Permission::NodeRead)?;
        Ok(self.store.read(actor).named_node(reference).await?.1)
    }

    async fn change_node(
        &self,
        actor: &Actor,
        reference: &str,
        kind: &'static str,
        change: impl FnOnce(&mut NodeRecord) -> Result<()>,
    ) -> Result<Node> {
        let mut db = self.store.write(actor).await?;
        let mut node = db.managed_node(reference).await?;
        let before = db.describe_node(&node.id).await?;
        change(&mut node)?;
        db.save_node_with([kind; 2], &node).await?;
        db.was(&before);
        match node.drains_at {
            Some(time) => db.enqueue(Kind::DrainNode, node.subject(&node.id), time).await?,
            None => db.cancel(Kind::DrainNode, &node.id).await?,
        }
        let after = db.describe_node(&node.id).await?;
        db.commit().await.map(|()| after)
    }

    pub async fn update_node(&self, actor: &Actor, reference: &str, request: UpdateNode) -> Result<Node> {
        let change = |node: &mut NodeRecord| {
            node.name = request.name.as_deref().map_or(Ok(node.name.clone()), names::checked)?;
            request.traits.map_or(Ok(()), |traits| checked_traits(traits).map(|traits| node.traits = traits))
        };
        self.change_node(actor, reference, "node.updated", change).await
    }

    /// Either also ends a drain.
    pub async fn cordon_node(&self, actor: &Actor, reference: &str, is_cordoned: bool) -> Result<Node> {
        let change = |node: &mut NodeRecord| {
            (node.is_cordoned, node.drains_at) = (is_cordoned, None);
            Ok(())
        };
        self.change_node(actor, reference, if is_cordoned { "node.cordoned" } else { "node.uncordoned" }, change).await
    }

    pub async fn drain_node(&self, actor: &Actor, reference: &str, request: DrainNode) -> Result<Node> {
        let seconds = request.grace_seconds.unwrap_or(0);
        let change = |node: &mut NodeRecord| {
            (node.is_cordoned, node.drains_at) = (true, Some(Time::now() + Duration::from_secs(seconds)));
            Fault::check_range("grace_seconds", seconds, 0, 30 * DAY.as_secs())
        };
        let node = self.change_node(actor, reference, "node.draining", change).await?;
        let text =
            format!("Berth stops this sandbox in {seconds} s, because its node is being drained. Its files are kept.");
        for record in if seconds > 0 { self.store.read(actor).live_machines_on(&node.id).await? } else { Vec::new() } {
            let (control, record, text) =
                (self.clone(), authorize(&Actor::BERTH, Permission::TerminalUse, Some(record))?, text.clone());
            tokio::spawn(async move { control.connect::<Done>(&record, Request::Announce { text }).await.map(drop) });
        }
        Ok(node)
    }

    pub(crate) async fn stop_sandboxes_of_drained(&self, id: &Id) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        if db.node(id).await?.is_some_and(|node| node.drains_at.is_some_and(|time| time <= Time::now())) {
            for record in db.live_machines_on(id).await? {
                self.ask_for(&Actor::BERTH, record.id(), Change::Stop, Some("Its node was drained.".into())).await?;
            }
        }
        Ok(())
    }

    pub async fn remove_node(&self, actor: &Actor, reference: &str, query: RemoveQuery) -> Result<()> {
        let node = self.store.write(actor).await?.managed_node(reference).await?;
        if node.kind == NodeKind::Server && node.server_id.is_some() {
            return Err(Code::InUse.because("This server is running. Cordon it instead."));
        }
        self.dismiss(actor, node, query).await
    }

    /// Those that are due, then the latest that have ended.
    pub async fn list_node_commands(&self, actor: &Actor, reference: &str) -> Result<Page<NodeCommand>> {
        let node = self.get_node(actor, reference).await?;
        if node.is_server {
            authorize_here(actor, Permission::SettingRead)?;
        }
        self.store.read(actor).commands_of(&node.id).await.map(Page::whole)
    }
}
