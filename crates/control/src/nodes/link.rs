//! An agent's link, from its greeting to its end. An agent speaks only when asked, and only for its own machines.

use std::sync::Arc;
use std::time::Duration;

use berth_carrier::mux;
use berth_protocol::api::MachineState;
use berth_protocol::{Code, Fault, Id, Time};
use berth_runtime::ByteStream;
use berth_runtime::remote::{Call, Greeting, Heartbeat, Hello, Intent, MAX_GREETING_BYTES, Welcome, receive, send};
use tokio::sync::broadcast::error::RecvError;
use tokio::time::timeout;

use super::route::Link;
use super::{NodeKind, NodeRecord};
use crate::access::Object;
use crate::settings::HEARTBEAT_SECONDS;
use crate::store::{Db, sql};
use crate::{Actor, Control, Result, Visit, random_bytes};

const GREETING_PATIENCE: Duration = Duration::from_secs(20);
/// How long the agent that is here has to show that a newcomer with its key is a clone.
const CLONE_PATIENCE: Duration = Duration::from_secs(3);
const LINKS_PER_MINUTE: u64 = 60;
const STORE_AGAIN_AFTER: Duration = Duration::from_secs(10);

/// A link that is about to open.
struct Arrival {
    node_id: Id,
    host_id: Option<Id>,
    link_id: String,
}

impl Db<'_> {
    /// For a locked record.
    pub(super) async fn disconnect(&mut self, node: &mut NodeRecord) -> Result<()> {
        (node.link_id, node.seen_at) = (None, Time::now());
        if node.server_id.take().is_none() {
            return self.save_node(node).await;
        }
        self.show_host(node, MachineState::Offline).await?;
        self.save_node_with(["agent.disconnected", "node.offline"], node).await
    }
}

impl Control {
    /// Returns when the link has ended.
    pub async fn serve_link(&self, visit: Visit, mut stream: impl ByteStream) {
        let Ok(Ok(greeting)) = timeout(GREETING_PATIENCE, receive(&mut stream, MAX_GREETING_BYTES)).await else {
            return;
        };
        // What is boxed is not paid for by every idle link.
        let hello = match greeting {
            Greeting::Server { key, node_id } => {
                return Box::pin(self.relay(&visit, &key, &node_id, stream)).await.unwrap_or(());
            }
            Greeting::Agent(hello) => hello,
        };
        let (welcome, arrival) = match Box::pin(self.greet(&visit, &hello)).await {
            Ok((welcome, arrival)) => (Ok(welcome), arrival),
            Err(fault) if fault.code == Code::Internal => {
                tracing::error!("an agent could not be greeted: {fault}");
                (Err(Code::Unavailable.because("Something went wrong on the server. Its log has the cause.")), None)
            }
            Err(fault) => (Err(fault), None),
        };
        _ = send(&mut stream, &welcome).await;
        let Some(Arrival { node_id, host_id, link_id }) = arrival else { return };
        let (opener, carry) = mux::dial(stream);
        let link = Arc::new(Link::new(link_id, opener, hello.offer.clone(), hello.heartbeat.load));
        let facts = { hello }.heartbeat.facts;
        if let Some(older) = self.links.all().insert(node_id.clone(), link.clone()) {
            older.close.notify_one();
        }
        self.links.arrived.notify_waiters();
        let duties = async {
            // It may have been revoked since it was greeted, when there was no link to close.
            Box::pin(self.close_if_stale(&node_id)).await;
            match &host_id {
                Some(id) => self.follow_host(id).await,
                None => Box::pin(self.reconcile_node_forever(&node_id)).await,
            }
        };
        tokio::select! {
            () = carry => {}
            () = self.take_pulse(&node_id, &link, facts) => {}
            () = duties => {}
            () = link.close.notified() => {}
        }
        // Nothing else would show the agent as offline.
        while let Err(fault) = Box::pin(self.end_link(&node_id, &link)).await {
            tracing::warn!("the end of a link could not be stored yet: {fault}");
            tokio::time::sleep(STORE_AGAIN_AFTER).await;
        }
    }

    async fn greet(&self, visit: &Visit, hello: &Hello) -> Result<(Welcome, Option<Arrival>)> {
        let node = match self.identify(visit, hello).await {
            Ok(node) => node,
            Err(fault) => return Err(self.refuse_visitor(visit, "agent.connect", None, fault).await),
        };
        self.buckets
            .take(node.id.as_str(), LINKS_PER_MINUTE)
            .map_err(|wait| Fault::too_many("links from this agent", wait))?;
        let heartbeat_seconds = self.store.read(&Actor::BERTH).settings().await?.get(&HEARTBEAT_SECONDS);
        let welcome =
            Welcome { id: node.id.clone(), name: node.name.clone(), is_pending: node.is_pending, heartbeat_seconds };
        let actor = Actor::visitor(visit);
        let arrival = match hello.intent {
            Intent::Leave => {
                self.refuse_a_clone(&actor, &node).await?;
                let mut db = self.store.write(&actor).await?;
                db.remove_node(&node.id).await?;
                db.commit().await.map(|()| None)?
            }
            Intent::Serve if !node.is_pending => Some(self.connect_agent(&actor, node, hello).await?),
            _ => None,
        };
        Ok((welcome, arrival))
    }

    /// A newcomer is one if the agent that has its key still answers.
    async fn refuse_a_clone(&self, actor: &Actor, known: &NodeRecord) -> Result<()> {
        let (remote, probe) = (self.remote(&known.id, <_>::default()), Call::Heartbeat { seconds: 20 });
        if known.link_id.is_none()
            || !matches!(timeout(CLONE_PATIENCE, remote.call::<Heartbeat>(probe)).await, Ok(Ok(_)))
        {
            return Ok(());
        }
        let mut db = self.store.write(actor).await?;
        if db.is_first_within(&format!("clone of {}", known.id), crate::throttle::HOUR).await? {
            db.emit("agent.cloned", known.ownership(), &known.id, &known.as_agent());
        }
        let message =
            "Another agent with this key is connected, so this data folder is a copy. Delete it, and join anew.";
        db.commit().await.and(Err(Code::Cloned.because(message)))
    }

    async fn connect_agent(&self, actor: &Actor, known: NodeRecord, hello: &Hello) -> Result<Arrival> {
        if hello.offer.is_some() != (known.kind == NodeKind::Node) {
            return Err(Fault::invalid(
                "An agent stays a host or a node. Give --node as at first, or another --data-dir.",
            ));
        }
        let instance = crate::text::tidy(&hello.instance);
        if known.instance != instance {
            self.refuse_a_clone(actor, &known).await?;
        }
        let _turn = self.links.writers.acquire().await;
        let mut db = self.store.write(actor).await?;
        let (mut node, link_id) = (db.lock_node(&known.id).await?, hex::encode(random_bytes::<8>()));
        // A return to a server that has only restarted is no news.
        let is_news = node.server_id.as_ref() != Some(self.own_id()) || node.facts != hello.heartbeat.facts;
        (node.server_id, node.link_id, node.instance) = (Some(self.own_id().clone()), Some(link_id.clone()), instance);
        (node.facts, node.last_load, node.offer) =
            (hello.heartbeat.facts.clone(), hello.heartbeat.load, hello.offer.clone().unwrap_or_default());
        node.address = actor.visit()?.address.to_string();
        if is_news {
            node.seen_at = Time::now();
            db.show_host(&node, MachineState::Running).await?;
            db.save_node_with(["agent.connected", "node.online"], &node).await?;
        } else {
            db.save_node(&node).await?;
        }
        db.commit().await.map(|()| Arrival { node_id: node.id, host_id: node.machine_id, link_id })
    }

    async fn end_link(&self, node_id: &Id, link: &Link) -> Result<()> {
        if let std::collections::hash_map::Entry::Occupied(entry) = self.links.all().entry(node_id.clone())
            && entry.get().id == link.id
        {
            entry.remove();
        }
        let _turn = self.links.writers.acquire().await;
        let mut db = self.store.write(&Actor::BERTH).await?;
        let own = sql!("UPDATE nodes SET kind = kind WHERE id = $1 AND link_id = $2 RETURNING *", node_id, link.id);
        if let Some(mut node) = db.optional(own).await? {
            db.disconnect(&mut node).await?;
        }
        db.commit().await
    }

    async fn close_if_stale(&self, node_id: &Id) {
        if let Some(link) = self.links.get(node_id)
            && let Ok(node) = self.store.read(&Actor::BERTH).node(node_id).await
            && node.is_none_or(|node| node.link_id.as_ref() != Some(&link.id))
        {
            link.close.notify_one();
        }
    }

    /// Closes the links of agents that are revoked or removed, or that have moved to another server.
    pub(super) async fn close_stale_links_forever(self) {
        let mut events = self.feed.all_events();
        loop {
            let suspects = match events.recv().await {
                Ok(record) => vec![record.event.object_id.clone()],
                Err(RecvError::Lagged(_)) => self.links.all().keys().cloned().collect(),
                Err(RecvError::Closed) => return,
            };
            for id in &suspects {
                self.close_if_stale(id).await;
            }
        }
    }
}
