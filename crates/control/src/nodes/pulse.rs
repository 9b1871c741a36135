//! Heartbeats and health, and what follows when they stop.

use std::sync::PoisonError;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use berth_protocol::api::{Facts, MachineKind, MachineState, Tier, Traits};
use berth_protocol::{Id, Time};
use berth_runtime::computer;
use berth_runtime::remote::{Call, Heartbeat, MISSED_HEARTBEATS, Remote};

use super::route::{Direct, Link, RETURN_GRACE};
use super::{NewNode, NodeKind, NodeRecord};
use crate::access::Ownership;
use crate::credentials::{Credential, Kind};
use crate::machines::MachineRecord;
use crate::settings::{FAILED_CHECKS, GONE_SECONDS, HEARTBEAT_SECONDS, PASSED_CHECKS};
use crate::store::{Db, sql};
use crate::{Actor, Control, Result};

/// A server that has not written its row for this long is gone, and so are its links.
const SERVER_SILENCE: Duration = Duration::from_secs(60);
/// The setting, as this server last read it. An idle host's heartbeat asks the database nothing.
static INTERVAL_SECONDS: AtomicU64 = AtomicU64::new(10);

/// How many checks in a row have said otherwise than the node's row.
#[derive(Default)]
struct Doubts(u64);

impl Doubts {
    /// Says whether the node's health is to change.
    fn weigh(&mut self, is_healthy: bool, has_passed: bool, needed: u64) -> bool {
        self.0 = if is_healthy == has_passed { 0 } else { self.0 + 1 };
        let is_enough = self.0 >= needed;
        self.0 *= u64::from(!is_enough);
        is_enough
    }
}

impl Db<'_> {
    async fn note_heartbeat(&mut self, node: &mut NodeRecord, heartbeat: Heartbeat, doubts: &mut Doubts) -> Result<()> {
        let (is_healthy, is_changed) = (node.trouble.is_none(), node.facts != heartbeat.facts);
        let needed = self.settings().await?.get(if is_healthy { &FAILED_CHECKS } else { &PASSED_CHECKS });
        (node.facts, node.last_load) = (heartbeat.facts, heartbeat.load);
        if node.kind != NodeKind::Host && doubts.weigh(is_healthy, heartbeat.trouble.is_none(), needed) {
            node.trouble = heartbeat.trouble.map(|trouble| format!("{trouble:.500}"));
            return self.save_node_with([if is_healthy { "node.unhealthy" } else { "node.healthy" }; 2], node).await;
        }
        if is_changed {
            self.save_node_with(["agent.updated", "node.updated"], node).await
        } else {
            self.save_node(node).await
        }
    }

    /// Their files are left as they are, for the node may return.
    async fn settle_sandboxes_of_gone_nodes(&mut self) -> Result<()> {
        let limit = Duration::from_secs(self.settings().await?.get(&GONE_SECONDS));
        let select = sql!(
            "SELECT id AS value FROM machines WHERE kind = $1 AND state IN ($2, $3, $4) AND deleted_at IS NULL
               AND node_id IN (SELECT id FROM nodes WHERE kind IN ($5, $6) AND server_id IS NULL AND seen_at < $7)",
            MachineKind::Sandbox,
            MachineState::Creating,
            MachineState::Running,
            MachineState::Paused,
            NodeKind::Node,
            NodeKind::Server,
            Time::now() - limit,
        );
        for id in self.all::<Id>(select).await? {
            let mut record: MachineRecord = self.lock_machine(&id).await?;
            record.machine.reason = Some("Its node has gone. Its files are kept there.".into());
            let state = if record.machine.state == MachineState::Creating {
                MachineState::Failed
            } else {
                MachineState::Offline
            };
            self.save_in_state(&mut record, state).await?;
        }
        Ok(())
    }
}

impl Control {
    /// Returns once the agent has missed its heartbeats.
    pub(super) async fn take_pulse(&self, node_id: &Id, link: &Link, mut facts: Facts) {
        let (mut doubts, mut pause) = (Doubts::default(), fastrand::f64());
        loop {
            // Links that came together must not beat together.
            let seconds = INTERVAL_SECONDS.load(Ordering::Relaxed);
            tokio::time::sleep(Duration::from_secs(seconds).mul_f64(std::mem::replace(&mut pause, 1.0))).await;
            let beat = async {
                let (agent, asked_at) =
                    (Remote { offer: <_>::default(), route: Box::new(Direct(link.opener.clone())) }, Instant::now());
                let seconds = INTERVAL_SECONDS.load(Ordering::Relaxed);
                let asked = tokio::time::timeout(
                    Duration::from_secs(seconds) * (MISSED_HEARTBEATS - 1),
                    agent.call(Call::Heartbeat { seconds }),
                );
                let heartbeat: Heartbeat = asked.await.ok()?.ok()?;
                *link.load.lock().unwrap_or_else(PoisonError::into_inner) = heartbeat.load;
                if link.offer.is_some() || heartbeat.facts != facts {
                    let (latency_ms, now) = (asked_at.elapsed().as_millis() as u64, heartbeat.facts.clone());
                    let store = async {
                        let mut db = self.store.write(&Actor::BERTH).await?;
                        let mut node = NodeRecord { latency_ms, ..db.lock_node(node_id).await? };
                        db.note_heartbeat(&mut node, heartbeat, &mut doubts).await?;
                        db.commit().await
                    };
                    if Box::pin(store).await.is_ok() {
                        facts = now;
                    }
                }
                Some(())
            };
            if Box::pin(beat).await.is_none() {
                return;
            }
        }
    }

    /// Enters this server among the nodes.
    pub(crate) async fn start_as_node(&self, peer_url: String) -> Result<()> {
        let (id, mut db) = (self.own_id(), self.store.write(&Actor::BERTH).await?);
        let (ownership, traits) =
            (Ownership::shared(&self.platform_id), Traits { tier: Tier::Cloud, ..Traits::default() });
        let mut node =
            db.insert_node(NewNode { id, ownership, kind: NodeKind::Server, name: computer::name(), traits }).await?;
        let key = Credential::new(Kind::Server, &self.platform_id, None, Duration::MAX);
        db.run(sql!("DELETE FROM credentials WHERE id = $1", node.key_id.replace(key.id.clone()))).await?;
        db.issue_as(&key, &self.links.key).await?;
        (node.server_id, node.address, node.seen_at) = (Some(id.clone()), peer_url, Time::now());
        (node.facts, node.last_load, node.offer) =
            (computer::facts(), computer::load(), self.own_runtime.offer().clone());
        db.save_node(&node).await?;
        db.run(sql!("UPDATE nodes SET link_id = NULL WHERE server_id = $1", id)).await?;
        INTERVAL_SECONDS.store(db.settings().await?.get(&HEARTBEAT_SECONDS), Ordering::Relaxed);
        db.commit().await?;
        tokio::spawn(self.clone().close_stale_links_forever());
        let control = self.clone();
        tokio::spawn(async move {
            let (mut doubts, mut settings) = (Doubts::default(), control.changes_of(&control.platform_id));
            loop {
                _ = tokio::time::timeout(
                    Duration::from_secs(INTERVAL_SECONDS.load(Ordering::Relaxed)),
                    settings.next(),
                )
                .await;
                if let Err(fault) = control.beat(&mut doubts).await {
                    tracing::warn!("the server's own heartbeat could not be stored: {fault}");
                }
            }
        });
        Ok(())
    }

    async fn beat(&self, doubts: &mut Doubts) -> Result<()> {
        let heartbeat = Heartbeat {
            facts: computer::facts(),
            load: computer::load(),
            trouble: computer::trouble(&*self.own_runtime).await,
        };
        let (id, mut db) = (self.own_id(), self.store.write(&Actor::BERTH).await?);
        INTERVAL_SECONDS.store(db.settings().await?.get(&HEARTBEAT_SECONDS), Ordering::Relaxed);
        let mut own = NodeRecord { server_id: Some(id.clone()), seen_at: Time::now(), ..db.lock_node(id).await? };
        db.note_heartbeat(&mut own, heartbeat, doubts).await?;
        db.commit().await?;

        let lost = sql!(
            "SELECT * FROM nodes WHERE server_id IN (SELECT id FROM nodes WHERE kind = $1 AND seen_at < $2)
             UNION ALL SELECT * FROM nodes WHERE server_id = $3 AND link_id IS NULL AND id <> $3 AND $4 = 1",
            NodeKind::Server,
            Time::now() - SERVER_SILENCE,
            id,
            self.links.started_at.elapsed() > RETURN_GRACE,
        );
        for seen in self.store.read(&Actor::BERTH).all::<NodeRecord>(lost).await? {
            let mut db = self.store.write(&Actor::BERTH).await?;
            let mut node = db.lock_node(&seen.id).await?;
            if (&node.link_id, node.seen_at) == (&seen.link_id, seen.seen_at) {
                db.disconnect(&mut node).await?;
            }
            db.commit().await?;
        }
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.settle_sandboxes_of_gone_nodes().await?;
        db.commit().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn health_changes_only_after_enough_checks_in_a_row() {
        let (mut doubts, mut is_healthy) = (Doubts::default(), true);
        let after_check = |check| {
            is_healthy ^= doubts.weigh(is_healthy, check == '+', if is_healthy { 3 } else { 2 });
            if is_healthy { 'H' } else { 'u' }
        };
        assert_eq!("--+---+-++-".chars().map(after_check).collect::<String>(), "HHHHHuuuuHH");
    }
}
