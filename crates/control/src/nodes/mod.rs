//! Nodes and agents: who they are, how they are reached, and which gets a sandbox.

mod agents;
mod host_access;
mod hosts;
mod join;
mod link;
mod manage;
mod placement;
mod programs;
mod pulse;
mod ranking;
mod route;

use berth_protocol::api::{Facts, Load, Traits};
use berth_protocol::{Id, Time};
use berth_runtime::Offer;
pub(crate) use host_access::{HostRule, UnixAccess};
pub(crate) use placement::Sandbox;
pub(crate) use programs::Programs;
pub(crate) use route::Links;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::access::{Object, Ownership};
use crate::jobs::Subject;
use crate::store::{Db, Json, from_row, sql};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum NodeKind {
    Server,
    Node,
    /// To jobs and links, a host's agent is a node with one machine.
    Host,
}

#[derive(Clone)]
pub(crate) struct NodeRecord {
    pub id: Id,
    organization_id: Id,
    owner_id: Option<Id>,
    kind: NodeKind,
    name: String,
    is_pending: bool,
    machine_id: Option<Id>,
    key_id: Option<Id>,
    pub server_id: Option<Id>,
    link_id: Option<String>,
    instance: String,
    address: String,
    seen_at: Time,
    latency_ms: u64,
    is_cordoned: bool,
    drains_at: Option<Time>,
    turn: u64,
    created_at: Time,
    facts: Facts,
    offer: Offer,
    last_load: Load,
    trouble: Option<String>,
    pub traits: Traits,
}

from_row!(NodeRecord: id, organization_id, owner_id, kind, name, is_pending, machine_id, key_id, server_id, link_id, instance,
    address, seen_at, latency_ms, is_cordoned, drains_at, turn, created_at; json facts, offer, last_load, trouble, traits);

impl Object for NodeRecord {
    const NOUN: &str = "agent or node";

    fn id(&self) -> &Id {
        &self.id
    }

    fn ownership(&self) -> Ownership {
        let owner_id = self.owner_id.as_ref().filter(|_| self.kind == NodeKind::Host);
        Ownership { machine_id: self.machine_id.clone(), ..Ownership::new(&self.organization_id, owner_id) }
    }
}

impl NodeRecord {
    fn subject<'a>(&'a self, id: &'a Id) -> Subject<'a> {
        Subject { id, organization_id: &self.organization_id, node_id: &self.id }
    }
}

/// What a node's row starts with.
struct NewNode<'a> {
    id: &'a Id,
    ownership: Ownership,
    kind: NodeKind,
    name: String,
    traits: Traits,
}

impl Db<'_> {
    pub async fn node(&mut self, id: &Id) -> Result<Option<NodeRecord>> {
        self.optional(sql!("SELECT * FROM nodes WHERE id = $1", id)).await
    }

    /// As it is now, and as it stays until this transaction ends.
    pub async fn lock_node(&mut self, id: &Id) -> Result<NodeRecord> {
        let lock = sql!("UPDATE nodes SET kind = kind WHERE id = $1 RETURNING *", id);
        self.optional(lock).await?.ok_or_else(|| berth_protocol::Fault::not_found(NodeRecord::NOUN))
    }

    /// Keeps the row that is there.
    async fn insert_node(&mut self, new: NewNode<'_>) -> Result<NodeRecord> {
        let insert = sql!(
            "INSERT INTO nodes (id, organization_id, owner_id, kind, name, traits, seen_at, created_at, address, facts, offer, last_load)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $7, '', '{}', '{}', '{}') ON CONFLICT (id) DO UPDATE SET kind = $4 RETURNING *",
            new.id, new.ownership.organization_id, new.ownership.owner_id, new.kind, new.name, Json(new.traits), Time::now(),
        );
        self.one(insert).await
    }

    /// For a locked record.
    async fn save_node(&mut self, node: &NodeRecord) -> Result<()> {
        let save = sql!(
            "UPDATE nodes SET name = $2, is_pending = $3, machine_id = $4, key_id = $5, server_id = $6, link_id = $7, instance = $8,
               address = $9, seen_at = $10, latency_ms = $11, is_cordoned = $12, drains_at = $13, facts = $14, offer = $15,
               last_load = $16, trouble = $17, traits = $18
             WHERE id = $1",
            node.id, node.name, node.is_pending, node.machine_id, node.key_id, node.server_id, node.link_id, node.instance,
            node.address, node.seen_at, node.latency_ms, node.is_cordoned, node.drains_at, Json(node.facts.clone()),
            Json(node.offer.clone()), Json(node.last_load), Json(node.trouble.clone()), Json(node.traits.clone()),
        );
        self.run(save).await.map(drop)
    }

    /// Takes the event's type for a host's agent, and for a node.
    async fn save_node_with(&mut self, [of_host, of_node]: [&'static str; 2], node: &NodeRecord) -> Result<()> {
        self.save_node(node).await?;
        if node.kind == NodeKind::Host {
            self.emit(of_host, node.ownership(), &node.id, &node.as_agent());
        } else {
            let described = self.describe_node(&node.id).await?;
            self.emit(of_node, node.ownership(), &node.id, &described);
        }
        Ok(())
    }
}
