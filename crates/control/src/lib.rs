//! Berth's rules and storage. Doors call [`Control`] with an [`Actor`]; each feature adds its methods in its own module.

mod access;
mod accounts;
mod credentials;
mod data_dir;
mod events;
mod jobs;
mod limits;
mod link;
mod machines;
pub mod outbound;
mod settings;
mod store;
mod terminals;

use std::collections::HashSet;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

pub use access::Actor;
pub use accounts::Presented;
use berth_protocol::api::System;
use berth_protocol::{Fault, Id, IdKind};
use berth_runtime::Runtime;
pub use data_dir::DataDir;
pub use events::Subscription;
pub use link::{GuestLink, GuestReader, GuestWriter};

use self::outbound::Outbound;
use self::store::{Store, sql};

/// The result of nearly everything here.
pub type Result<T> = std::result::Result<T, Fault>;

/// What a server is made of.
pub struct Config {
    pub data_dir: DataDir,
    /// PostgreSQL's address. Without one the database is a SQLite file in the data folder.
    pub database_url: Option<String>,
    pub runtime: Arc<dyn Runtime>,
    pub outbound: Outbound,
}

/// A cheap handle to the running server.
#[derive(Clone)]
pub struct Control(Arc<Parts>);

/// The state behind [`Control`].
pub struct Parts {
    store: Store,
    feed: events::Feed,
    runtime: Arc<dyn Runtime>,
    outbound: Outbound,
    data_dir: DataDir,
    /// The organization of the first administrator, which also holds the platform's settings.
    organization_id: Id,
    /// The machines whose guests this server is listening to.
    watched: Mutex<HashSet<Id>>,
}

impl Deref for Control {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Control {
    /// Opens and migrates the database, and starts the work that goes on in the background.
    pub async fn start(config: Config) -> anyhow::Result<Self> {
        let Config { mut data_dir, database_url, runtime, outbound } = config;
        let store = Store::open(database_url.as_deref(), &data_dir.database_file()).await?;
        let (platform_id, organization_id) = store.identity().await?;
        data_dir.bind(&platform_id, !runtime.list().await?.is_empty())?;
        let (feed, watched) = (events::Feed::default(), Mutex::default());
        let control = Self(Arc::new(Parts { store, feed, runtime, outbound, data_dir, organization_id, watched }));
        control.start_feed().await?;
        control.start_jobs().await?;
        tokio::spawn(control.clone().reconcile_forever());
        Ok(control)
    }

    /// What this server offers.
    pub async fn system(&self, actor: &Actor) -> Result<System> {
        let settings = self.store.read(actor).settings().await?;
        Ok(System {
            version: env!("CARGO_PKG_VERSION").into(),
            runtime: self.runtime.name().into(),
            notices: self.runtime.notices(),
            default_cpu: settings.get(&settings::DEFAULT_CPU),
            default_memory: settings.get(&settings::DEFAULT_MEMORY),
        })
    }

    /// Fails unless the database answers.
    pub async fn check_ready(&self) -> Result<()> {
        self.store.read(&Actor::BERTH).run(sql!("SELECT 1 FROM platform")).await.map(drop)
    }

    /// The client for every URL that a user supplies.
    pub fn outbound(&self) -> &Outbound {
        &self.outbound
    }
}

fn random_bytes<const COUNT: usize>() -> [u8; COUNT] {
    let mut bytes = [0; COUNT];
    getrandom::fill(&mut bytes).expect("the kernel gives random bytes");
    bytes
}

fn new_id(kind: IdKind) -> Id {
    Id::new(kind, random_bytes())
}

/// Runs a change of several steps to its end, even if the caller stops waiting.
async fn to_the_end<T: Send + 'static>(change: impl Future<Output = Result<T>> + Send + 'static) -> Result<T> {
    tokio::spawn(change).await.map_err(Fault::internal)?
}
