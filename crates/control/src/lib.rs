//! Berth's rules and storage. Doors call [`Control`] with an [`Actor`]; each feature adds its methods in its own module.

mod access;
mod accounts;
mod credentials;
mod data_dir;
mod events;
mod images;
mod jobs;
mod limits;
mod machines;
mod reconcile;
mod secrets;
mod settings;
mod store;
mod terminals;
mod volumes;

use std::ops::Deref;
use std::sync::Arc;

pub use access::Actor;
pub use accounts::Presented;
use berth_outbound::Outbound;
use berth_protocol::api::{Secret, System};
use berth_protocol::{Fault, Id, IdKind};
use berth_runtime::images::SHORT_NAMES;
pub use berth_runtime::link::{GuestLink, GuestReader, GuestWriter};
use berth_runtime::{HOST_IMAGE, Runtime};
pub use data_dir::DataDir;
pub use events::Subscription;
pub use machines::{Change, Seat, Visit};

use self::store::{Store, sql};

/// The result of nearly everything here.
pub type Result<T> = std::result::Result<T, Fault>;

/// What a server is made of.
pub struct Config {
    pub data_dir: DataDir,
    /// PostgreSQL's address. Without one the database is a SQLite file in the data folder.
    pub database_url: Option<String>,
    pub runtime: Arc<dyn Runtime>,
    /// For addresses that members supply.
    pub outbound: Outbound,
    /// Encrypts stored secrets. Without one, the data folder holds a key.
    pub secret_key: Option<Secret>,
    pub default_image: Option<String>,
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
    vault: secrets::Vault,
    default_image: String,
    data_dir: DataDir,
    /// The organization of the first administrator, which also holds the platform's settings.
    organization_id: Id,
    presences: machines::Presences,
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
        let Config { mut data_dir, database_url, runtime, outbound, secret_key, default_image } = config;
        let vault = secrets::Vault::new(&secret_key.map_or_else(|| data_dir.secret_key(), |key| Ok(key.0))?)?;
        let store = Store::open(database_url.as_deref(), &data_dir.database_file()).await?;
        let (platform_id, organization_id) = store.identity().await?;
        data_dir.bind(&platform_id, !runtime.list().await?.is_empty())?;
        let usual_image = if runtime.offer().has_host_image { HOST_IMAGE } else { SHORT_NAMES[0].0 };
        let control = Self(Arc::new(Parts {
            store,
            feed: events::Feed::default(),
            runtime,
            outbound,
            vault,
            default_image: default_image.unwrap_or(usual_image.into()),
            data_dir,
            organization_id,
            presences: machines::Presences::default(),
        }));
        control.start_feed().await?;
        control.start_jobs().await?;
        tokio::spawn(control.clone().reconcile_forever());
        Ok(control)
    }

    /// What this server offers.
    pub async fn system(&self, actor: &Actor) -> Result<System> {
        let settings = self.store.read(actor).settings().await?;
        let offer = self.runtime.offer();
        let short_images =
            offer.has_host_image.then_some(HOST_IMAGE).into_iter().chain(SHORT_NAMES.map(|(name, ..)| name));
        Ok(System {
            version: env!("CARGO_PKG_VERSION").into(),
            runtime: offer.name.into(),
            notices: offer.notices.clone(),
            default_cpu: settings.get(&settings::DEFAULT_CPU),
            default_memory: settings.get(&settings::DEFAULT_MEMORY),
            default_disk: settings.get(&settings::DEFAULT_DISK),
            default_image: self.default_image.clone(),
            short_images: short_images.filter(|name| images::is_allowed(&settings, name)).map(Into::into).collect(),
            gpus: offer.gpus.clone(),
        })
    }

    /// Fails unless the database answers.
    pub async fn check_ready(&self) -> Result<()> {
        self.store.read(&Actor::BERTH).run(sql!("SELECT 1 FROM platform")).await.map(drop)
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
