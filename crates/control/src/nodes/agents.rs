//! Looking after agents: approving, rekeying, upgrading and removing them.

use std::sync::PoisonError;
use std::time::Duration;

use berth_protocol::api::{Agent, AgentKind, AgentQuery, AgentState, Page, PageQuery, RemoveQuery, Secret};
use berth_protocol::{Code, Fault, Id};
use berth_runtime::remote::{Call, Heartbeat};
use serde_json::json;

use super::route::offline;
use super::{NodeKind, NodeRecord};
use crate::access::{Object, Permission, authorize, authorize_here};
use crate::images::ImageRecord;
use crate::machines::{MachineRecord, seen_by};
use crate::store::{Db, Sql, sql};
use crate::{Actor, Control, Result, to_the_end};

/// For a call that an agent can answer at once.
const PATIENCE: Duration = Duration::from_secs(5);
/// For a program to cross a slow link and be tried.
const UPGRADE_PATIENCE: Duration = Duration::from_secs(1800);

impl NodeRecord {
    pub(super) fn as_agent(&self) -> Agent {
        let state = match (&self.key_id, self.is_pending, &self.server_id) {
            (None, ..) => AgentState::Revoked,
            (_, true, _) => AgentState::Pending,
            (_, _, Some(_)) => AgentState::Online,
            (_, _, None) => AgentState::Offline,
        };
        let Self { id, name, owner_id, machine_id, address, facts, created_at, .. } = self.clone();
        let kind = if self.kind == NodeKind::Host { AgentKind::Host } else { AgentKind::Node };
        let load = Some(self.last_load).filter(|_| state == AgentState::Online && kind == AgentKind::Node);
        Agent {
            id,
            kind,
            name,
            state,
            owner_id,
            machine_id,
            address,
            facts,
            load,
            changed_at: self.seen_at,
            created_at,
        }
    }
}

fn select_agents() -> Sql {
    sql!(
        "SELECT * FROM (SELECT nodes.*, group_id FROM nodes LEFT JOIN machines ON machines.id = machine_id) AS described WHERE kind <> $1",
        NodeKind::Server
    )
}

impl Db<'_> {
    /// By id or name, or by its host's id. The permission is what it takes for a host.
    pub(super) async fn find_agent(&mut self, reference: &str, permission: Permission) -> Result<NodeRecord> {
        let (member, missing) = (self.actor.member()?, || Fault::not_found(NodeRecord::NOUN));
        let select = select_agents()
            .and("organization_id = ", Some(&member.organization_id))
            .then(" AND ")
            .bind(&reference.trim().to_owned());
        let mut found: Vec<NodeRecord> = self.all(select.then(" IN (id, name, machine_id)")).await?;
        let is_seen = |node: &NodeRecord| {
            if node.kind == NodeKind::Host {
                member.can_see(&node.ownership())
            } else {
                member.has(Permission::NodeRead)
            }
        };
        if found.len() > 1 {
            found.retain(is_seen);
        }
        if found.len() > 1 {
            return Err(Fault::invalid(format!("Several agents are named {reference:?}. Use its id.")));
        }
        let node = found.pop().ok_or_else(missing)?;
        let allowed = match (&node.machine_id, node.kind) {
            (Some(id), _) => self.find_machine(id.as_str(), permission).await.map(drop),
            (None, NodeKind::Host) => authorize(self.actor, permission, Some(node.clone())).map(drop),
            _ if !is_seen(&node) => Err(missing()),
            _ if permission == Permission::MachineRead => Ok(()),
            _ => authorize(self.actor, Permission::NodeManage, Some(node.clone())).map(drop),
        };
        allowed.map(|()| node).map_err(|fault| if fault.code == Code::NotFound { missing() } else { fault })
    }

    /// Forgets it with all that it holds. Nothing is deleted on its computer.
    pub(super) async fn remove_node(&mut self, id: &Id) -> Result<()> {
        let mut node = self.lock_node(id).await?;
        for record in self.all::<MachineRecord>(sql!("SELECT * FROM machines WHERE node_id = $1", id)).await? {
            self.mark_deleted(&record).await?;
            self.forget_machine(record.id()).await?;
        }
        for record in self.all::<ImageRecord>(sql!("SELECT * FROM images WHERE node_id = $1", id)).await? {
            self.delete_image(&record).await?;
        }
        self.forget_volumes_on(id).await?;
        self.set_key(&mut node, None).await?;
        self.save_node_with(["agent.removed", "node.removed"], &node).await?;
        for rows in ["jobs WHERE node_id = $1", "finished_jobs WHERE node_id = $1", "nodes WHERE id = $1"] {
            self.run(sql!("DELETE FROM ", id).then(rows)).await?;
        }
        Ok(())
    }
}

impl Control {
    fn describe_agent(&self, node: &NodeRecord) -> Agent {
        let (agent, link) = (node.as_agent(), self.links.get(&node.id));
        Agent {
            load: link.map(|link| *link.load.lock().unwrap_or_else(PoisonError::into_inner)).or(agent.load),
            ..agent
        }
    }

    async fn ask_agent<T: serde::de::DeserializeOwned>(&self, node: &NodeRecord, call: Call) -> Result<T> {
        tokio::time::timeout(PATIENCE, self.remote(&node.id, <_>::default()).call(call)).await.map_err(|_| offline())?
    }

    pub async fn list_agents(&self, actor: &Actor, filter: AgentQuery, page: &PageQuery) -> Result<Page<Agent>> {
        let member = authorize_here(actor, Permission::MachineRead)?;
        let select = seen_by(select_agents(), member, "COALESCE(machine_id, '?')").and("is_pending = ", filter.pending);
        let kind = filter.kind.map(|kind| if kind == AgentKind::Host { NodeKind::Host } else { NodeKind::Node });
        let select =
            select.and("kind = ", kind).and("kind = ", (!member.has(Permission::NodeRead)).then_some(NodeKind::Host));
        Ok(self.store.read(actor).page(select, page).await?.map(|node| self.describe_agent(&node)))
    }

    pub async fn get_agent(&self, actor: &Actor, reference: &str) -> Result<Agent> {
        let node = self.store.read(actor).find_agent(reference, Permission::MachineRead).await?;
        let mut agent = self.describe_agent(&node);
        if agent.load.is_none() && node.link_id.is_some() {
            agent.load = self
                .ask_agent::<Heartbeat>(&node, Call::Heartbeat { seconds: 20 })
                .await
                .ok()
                .map(|heartbeat| heartbeat.load);
        }
        Ok(agent)
    }

    pub async fn approve_agent(&self, actor: &Actor, reference: &str) -> Result<Agent> {
        let mut db = self.store.write_access(actor).await?;
        let id = db.find_agent(reference, Permission::HostJoin).await?.id;
        let mut node = db.lock_node(&id).await?;
        if std::mem::take(&mut node.is_pending) {
            db.add_host(&mut node).await?;
            db.save_node_with(["agent.approved", "node.approved"], &node).await?;
        }
        db.commit().await.map(|()| node.as_agent())
    }

    /// The agent makes the new key, and connects again with it.
    pub async fn rotate_agent_key(&self, actor: &Actor, reference: &str) -> Result<Agent> {
        let asked = self.store.read(actor).find_agent(reference, Permission::MachineUpdate).await?;
        let key: Secret = self.ask_agent(&asked, Call::RotateKey).await?;
        let mut db = self.store.write_access(actor).await?;
        let mut node = db.lock_node(&asked.id).await?;
        if node.key_id != asked.key_id {
            return Err(Code::InUse.because("The agent's key has just been changed."));
        }
        db.set_key(&mut node, Some(&key)).await?;
        db.disconnect(&mut node).await?;
        db.save_node_with(["agent.key_rotated", "node.key_rotated"], &node).await?;
        db.commit().await.map(|()| node.as_agent())
    }

    /// Its machines stay, out of reach, until a join token gives it a new key.
    pub async fn revoke_agent_key(&self, actor: &Actor, reference: &str) -> Result<Agent> {
        let mut db = self.store.write_access(actor).await?;
        let id = db.find_agent(reference, Permission::MachineDelete).await?.id;
        let mut node = db.lock_node(&id).await?;
        db.set_key(&mut node, None).await?;
        db.disconnect(&mut node).await?;
        db.save_node_with(["agent.revoked", "node.revoked"], &node).await?;
        db.commit().await.map(|()| node.as_agent())
    }

    /// Returns once the server's version for its architecture has connected, and is about to take over.
    pub async fn upgrade_agent(&self, actor: &Actor, reference: &str) -> Result<()> {
        authorize_here(actor, Permission::NodeManage)?;
        let node = self.store.read(actor).find_agent(reference, Permission::MachineUpdate).await?;
        if !node.facts.allows_upgrade {
            return Err(Code::Forbidden.because("The computer's owner does not allow upgrades."));
        }
        let (program, control, actor) =
            (self.programs.get(&node.facts.architecture).await?, self.clone(), actor.clone());
        to_the_end(async move {
            let (remote, call) = (
                control.remote(&node.id, <_>::default()),
                Call::Upgrade { bytes: program.bytes, sha256: program.sha256.clone() },
            );
            let outcome = tokio::time::timeout(
                UPGRADE_PATIENCE,
                remote.call_with::<()>(call, Some(&program.path), &<_>::default()),
            )
            .await;
            let outcome = outcome.unwrap_or_else(|_| Err(offline()));
            let mut db = control.store.write(&actor).await?;
            let about =
                json!({ "from": node.facts.version, "sha256": program.sha256, "fault": outcome.as_ref().err() });
            db.emit(
                if outcome.is_ok() { "agent.upgraded" } else { "agent.upgrade_failed" },
                node.ownership(),
                &node.id,
                &about,
            );
            db.commit().await.and(outcome)
        })
        .await
    }

    /// Rejects one that waits for approval. A host that is online ends its terminals.
    pub async fn remove_agent(&self, actor: &Actor, reference: &str, query: RemoveQuery) -> Result<()> {
        let node = self.store.read(actor).find_agent(reference, Permission::MachineDelete).await?;
        self.dismiss(actor, node, query).await
    }

    pub(super) async fn dismiss(&self, actor: &Actor, node: NodeRecord, query: RemoveQuery) -> Result<()> {
        let holdings = sql!(
            "SELECT 1 FROM machines WHERE node_id = $1 AND owner_id <> $2 UNION ALL SELECT 1 FROM volumes WHERE node_id = $1
             UNION ALL SELECT 1 FROM images WHERE node_id = $1 AND owner_id <> $2",
            node.id, *crate::access::KEEPER
        );
        let is_forced = query.force == Some(true) && node.server_id.is_none();
        if node.kind != NodeKind::Host && !is_forced && self.store.read(actor).exists(holdings).await? {
            return Err(Code::InUse.because(
                "The node holds sandboxes, snapshots or volumes. Delete them, or if it is gone for good, use `force`.",
            ));
        }
        let (control, actor) = (self.clone(), actor.clone());
        to_the_end(async move {
            _ = control.ask_agent::<()>(&node, Call::Dismiss).await;
            let mut db = control.store.write_access(&actor).await?;
            db.clear_keepers(&node.id).await?;
            db.remove_node(&node.id).await?;
            db.commit().await
        })
        .await
    }
}
