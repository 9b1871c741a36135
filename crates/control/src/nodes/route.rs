//! The way to any node's runtime: this server's own, a link that it holds, or another server that holds one.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use berth_carrier::mux::{MAX_STREAMS, Opener};
use berth_protocol::api::{Load, Secret};
use berth_protocol::frame::MAX_PAYLOAD_BYTES;
use berth_protocol::{Code, Fault, Id};
use berth_runtime::remote::{Dialer, Greeting, Remote, Route, Service, receive, splice};
use berth_runtime::{ByteStream, Offer, Runtime};
use tokio::sync::{Notify, OnceCell, Semaphore};
use tokio_util::io::InspectReader;

use crate::credentials::{Kind, new_secret};
use crate::store::Db;
use crate::{Actor, Control, Result, Visit};

/// How long after its start a server waits for the agents that it had. Until then they count as online.
pub(super) const RETURN_GRACE: Duration = Duration::from_secs(30);
/// How many jobs run at once for one agent's node.
const JOBS_PER_NODE: usize = 16;
const WRITERS: usize = 4;
/// The rest are for heartbeats and for streams that are closing, because one stream too many ends a link.
const STREAMS_PER_LINK: usize = MAX_STREAMS - 596;

/// One agent's open link.
pub(crate) struct Link {
    pub id: String,
    pub opener: Opener,
    /// Only a node's has one.
    pub offer: Option<Box<Offer>>,
    pub load: Mutex<Load>,
    pub job_slots: Arc<Semaphore>,
    stream_slots: Arc<Semaphore>,
    pub close: Notify,
}

impl Link {
    pub fn new(id: String, opener: Opener, offer: Option<Offer>, load: Load) -> Self {
        let [job_slots, stream_slots] = [JOBS_PER_NODE, STREAMS_PER_LINK].map(|count| Arc::new(Semaphore::new(count)));
        Self {
            id,
            opener,
            offer: offer.map(Into::into),
            load: load.into(),
            job_slots,
            stream_slots,
            close: Notify::new(),
        }
    }

    async fn open(&self) -> Result<Box<dyn ByteStream>> {
        let slot = self.stream_slots.clone().try_acquire_owned().map_err(|_| {
            Code::Unavailable.because(format!("The computer has {STREAMS_PER_LINK} calls and viewers open. Try again."))
        })?;
        // The closure holds the slot for as long as the stream lasts.
        Ok(Box::new(InspectReader::new(self.opener.open().await.ok_or_else(offline)?, move |_: &[u8]| _ = &slot)))
    }
}

pub(crate) struct Links {
    open: Mutex<HashMap<Id, Arc<Link>>>,
    pub(super) arrived: Notify,
    pub(super) started_at: Instant,
    /// What this server shows to the others.
    pub(super) key: Secret,
    service: OnceCell<Service>,
    /// Agents that come or go in thousands queue here, and not before everyone's requests at the database.
    pub(super) writers: Semaphore,
}

impl Links {
    pub fn new() -> Self {
        Self {
            open: Mutex::default(),
            arrived: Notify::new(),
            started_at: Instant::now(),
            key: new_secret(Kind::Server),
            service: OnceCell::new(),
            writers: Semaphore::new(WRITERS),
        }
    }

    pub(super) fn all(&self) -> MutexGuard<'_, HashMap<Id, Arc<Link>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, node_id: &Id) -> Option<Arc<Link>> {
        self.all().get(node_id).cloned()
    }
}

pub(super) fn offline() -> Fault {
    Code::Unavailable.because("The computer is offline. It is reached again as soon as its agent is back.")
}

/// One link, and no other that takes its place.
pub(super) struct Direct(pub Opener);

#[async_trait]
impl Route for Direct {
    async fn open(&self) -> Result<Box<dyn ByteStream>> {
        Ok(Box::new(self.0.open().await.ok_or_else(offline)?))
    }
}

struct Anywhere {
    control: Control,
    node_id: Id,
}

#[async_trait]
impl Route for Anywhere {
    async fn open(&self) -> Result<Box<dyn ByteStream>> {
        let Self { control, node_id } = self;
        if control.links.get(node_id).is_none() {
            let mut db = control.store.read(&Actor::BERTH);
            let server_id = db.node(node_id).await?.and_then(|node| node.server_id).ok_or_else(offline)?;
            if server_id != *control.own_id() {
                let dialer = Dialer::new(&db.node(&server_id).await?.ok_or_else(offline)?.address, None)
                    .map_err(Fault::internal)?;
                return dialer
                    .greet(&Greeting::Server { key: control.links.key.clone(), node_id: node_id.clone() })
                    .await;
            }
        }
        control.open_here(node_id).await
    }

    async fn on_acknowledged(&self) {
        self.control.note_acknowledgement().await;
    }
}

impl Control {
    /// This server, as a node.
    pub(crate) fn own_id(&self) -> &Id {
        self.data_dir.node_id()
    }

    pub(super) fn remote(&self, node_id: &Id, offer: Offer) -> Remote {
        Remote { offer, route: Box::new(Anywhere { control: self.clone(), node_id: node_id.clone() }) }
    }

    pub(crate) async fn runtime(&self, node_id: &Id) -> Result<Arc<dyn Runtime>> {
        self.runtime_in(&mut self.store.read(&Actor::BERTH), node_id).await
    }

    /// Like `runtime`, within a transaction. It waits for no link.
    pub(crate) async fn runtime_in(&self, db: &mut Db<'_>, node_id: &Id) -> Result<Arc<dyn Runtime>> {
        if node_id == self.own_id() {
            return Ok(self.own_runtime.clone());
        }
        let offer = match self.links.get(node_id) {
            Some(link) => link.offer.as_deref().cloned(),
            None => db.node(node_id).await?.map(|node| node.offer),
        };
        Ok(Arc::new(self.remote(node_id, offer.unwrap_or_default())))
    }

    async fn open_here(&self, node_id: &Id) -> Result<Box<dyn ByteStream>> {
        loop {
            let arrived = self.links.arrived.notified();
            if let Some(link) = self.links.get(node_id) {
                return link.open().await;
            }
            tokio::time::timeout_at((self.links.started_at + RETURN_GRACE).into(), arrived)
                .await
                .map_err(|_| offline())?;
        }
    }

    /// Serves one stream for another server.
    pub(super) async fn relay(
        &self,
        visit: &Visit,
        key: &Secret,
        node_id: &Id,
        mut stream: impl ByteStream,
    ) -> Result<()> {
        if self.store.read(&Actor::BERTH).live_credential_of(Kind::Server, key).await?.is_none() {
            return Err(self
                .refuse_visitor(visit, "link.relay", None, Code::Unauthorized.because("This is no server's key."))
                .await);
        }
        if node_id != self.own_id() {
            splice(stream, self.open_here(node_id).await?).await;
            return Ok(());
        }
        let own = async || Service::new(self.own_runtime.clone(), self.outbound.clone(), self.data_dir.uploads());
        self.links.service.get_or_init(own).await.serve(receive(&mut stream, MAX_PAYLOAD_BYTES).await?, stream).await;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_full_link_refuses_a_stream_and_stays() {
        let (near, far) = tokio::io::duplex(1 << 16);
        let (opener, carry) = berth_carrier::mux::dial(near);
        tokio::spawn(carry);
        tokio::spawn(berth_carrier::mux::serve(far, drop));
        let link =
            Link { stream_slots: Semaphore::new(1).into(), ..Link::new(String::new(), opener, None, Load::default()) };
        let first = link.open().await.unwrap();
        assert!(link.open().await.is_err_and(|fault| fault.message.contains("calls and viewers")));
        drop(first);
        assert!(link.open().await.is_ok());
    }
}
