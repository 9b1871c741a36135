//! Berth's rules and storage. Doors call [`Control`] with an [`Actor`]; each feature adds its methods in its own module.

mod access;
mod accounts;
mod alerts;
mod backup;
mod batches;
mod billing;
mod catalog;
mod credentials;
mod data_dir;
mod embeds;
mod events;
mod files;
mod idempotency;
mod images;
mod jobs;
mod licence;
mod limits;
mod machines;
mod metering;
mod monitoring;
mod nodes;
mod notifications;
mod people;
mod plugins;
mod ports;
mod reconcile;
mod recordings;
mod schedules;
mod search;
mod secrets;
mod settings;
mod shares;
mod snippets;
mod ssh;
mod store;
mod templates;
mod terminals;
mod text;
mod throttle;
mod vault;
mod volumes;
mod webhooks;

use std::ops::Deref;
use std::sync::Arc;

pub use access::{Actor, Presented, Purpose, Visit};
pub use accounts::{Admitted, DEVICE_LIFETIME, Recovery, SignInOutcome, recover_on_server};
pub use backup::{Install, Summary};
pub use berth_identity::Places;
use berth_identity::passkeys::Passkeys;
use berth_outbound::stripe::Stripe;
use berth_outbound::{Mailer, Outbound};
use berth_protocol::api::{Secret, System};
use berth_protocol::{Fault, Id, IdKind, Time};
pub use berth_recording::Export;
pub use berth_runtime::ByteStream;
use berth_runtime::images::SHORT_NAMES;
pub use berth_runtime::link::{GuestLink, GuestReader, GuestWriter};
use berth_runtime::{HOST_IMAGE, Offer, Runtime};
pub use catalog::Reviewed;
pub use data_dir::DataDir;
pub use events::{LiveEvent, Subscription};
pub use idempotency::{KeptReply, Once};
pub use licence::{LicenceSigner, LicenceVerifier};
pub use limits::{Cost, Need, RateState};
pub use machines::{Change, Feed, Seat, Whereabouts};
pub use ports::{PreviewName, PreviewPass, PreviewSite, PreviewTunnel, Tunnel, broken};
pub use recordings::Archive;
pub use settings::LockedSettings;
pub use shares::{Place, Tidings};
pub use ssh::{SshOutcome, SshSeat, SshWish};
pub use throttle::{Buckets, Draw};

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
    /// Earlier keys. What they encrypted is moved to the present one.
    pub old_secret_keys: Vec<Secret>,
    pub default_image: Option<String>,
    /// Where people reach the server, ending in a slash. Links are never made from a request's own headers.
    pub public_url: String,
    /// Where other servers reach this one.
    pub peer_url: String,
    /// Each preview gets a host name under it.
    pub preview_domain: Option<String>,
    /// Where this server takes SSH.
    pub ssh_port: Option<u16>,
    /// Holds agents for other architectures.
    pub agent_dir: Option<std::path::PathBuf>,
    pub mailer: Option<Mailer>,
    pub places: Option<Places>,
    pub archive: Archive,
    /// Profiles, in YAML.
    pub policy_file: Option<std::path::PathBuf>,
    pub stripe: Option<Stripe>,
    pub licence_verifier: Option<LicenceVerifier>,
    pub locked_settings: LockedSettings,
}

/// A cheap handle to the running server.
#[derive(Clone)]
pub struct Control(Arc<Parts>);

/// The state behind [`Control`].
pub struct Parts {
    store: Store,
    feed: events::Feed,
    own_runtime: Arc<dyn Runtime>,
    links: nodes::Links,
    programs: nodes::Programs,
    outbound: Outbound,
    mailer: Option<Mailer>,
    places: Option<Places>,
    passkeys: Option<Passkeys>,
    public_url: String,
    previews: Option<PreviewSite>,
    ssh_port: Option<u16>,
    host_key: tokio::sync::OnceCell<Arc<berth_ssh::HostKey>>,
    vault: vault::Vault,
    default_image: Option<String>,
    data_dir: DataDir,
    /// The organization of the first administrator, which also holds the platform's settings.
    organization_id: Id,
    platform_id: Id,
    rights: access::RightsCache,
    uses: credentials::Uses,
    buckets: throttle::Buckets,
    rates: limits::Rates,
    policy_file: limits::PolicyFile,
    stripe: Option<Stripe>,
    licence_verifier: Option<LicenceVerifier>,
    skipped: events::Skipped,
    presences: machines::Presences,
    archive: Archive,
    collectors: recordings::Collectors,
    plugins: plugins::Runners,
    started_at: Time,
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
        let Config { mut data_dir, database_url, runtime, outbound, default_image, public_url, mailer, places, .. } =
            config;
        let (mut own_keys, has_own_key) = (data_dir.secret_keys()?, config.secret_key.is_none());
        if has_own_key && own_keys.is_empty() {
            own_keys = data_dir.add_secret_key()?;
        }
        let (given, old) = (config.secret_key.map(|key| key.0), config.old_secret_keys.into_iter().map(|key| key.0));
        let vault =
            vault::Vault::new(&Vec::from_iter(given.into_iter().chain(own_keys.clone()).chain(old)), has_own_key)?;
        let mut store = Install { data_dir: data_dir.path(), database_url: database_url.as_deref() }.upgrade().await?;
        store.locked_settings = config.locked_settings.0.into();
        store.listen_to_other_servers();
        let (platform_id, organization_id) = store.identity().await?;
        let stored = runtime.list().await?;
        data_dir.bind(&platform_id, !stored.is_empty())?;
        let control = Self(Arc::new(Parts {
            store,
            feed: events::Feed::default(),
            own_runtime: runtime,
            links: nodes::Links::new(),
            programs: nodes::Programs::new(config.agent_dir),
            outbound,
            mailer,
            places,
            passkeys: Passkeys::at(&public_url.parse()?),
            previews: PreviewSite::new(&public_url.parse()?, config.preview_domain.as_deref())?,
            ssh_port: config.ssh_port,
            host_key: <_>::default(),
            public_url,
            vault,
            default_image,
            data_dir,
            organization_id,
            platform_id,
            rights: <_>::default(),
            uses: <_>::default(),
            buckets: <_>::default(),
            rates: <_>::default(),
            policy_file: <_>::default(),
            stripe: config.stripe,
            licence_verifier: config.licence_verifier,
            skipped: <_>::default(),
            presences: machines::Presences::default(),
            archive: config.archive,
            collectors: <_>::default(),
            plugins: <_>::default(),
            started_at: Time::now(),
        }));
        control.reseal(&Actor::BERTH).await?;
        if has_own_key && own_keys.len() > 1 {
            control.data_dir.keep_secret_keys(&own_keys[..1])?;
        }
        control.start_feed().await?;
        control.start_rates().await?;
        control.store_built_in_templates().await?;
        control.follow_policy_file(config.policy_file).await?;
        tokio::spawn(control.clone().store_uses_forever());
        control.finish_restore(&stored).await?;
        control.start_jobs().await?;
        control.start_as_node(config.peer_url).await?;
        tokio::spawn(control.clone().reconcile_forever());
        tokio::spawn(control.clone().fan_out_forever());
        Ok(control)
    }

    /// What this server offers.
    pub async fn system(&self, actor: &Actor) -> Result<System> {
        actor.member()?;
        let settings = self.store.read(actor).settings().await?;
        let offer = self.own_runtime.offer();
        let short_images =
            offer.has_host_image.then_some(HOST_IMAGE).into_iter().chain(SHORT_NAMES.map(|(name, ..)| name));
        Ok(System {
            version: env!("CARGO_PKG_VERSION").into(),
            runtime: offer.name.clone(),
            notices: offer.notices.clone(),
            default_cpu: settings.get(&settings::DEFAULT_CPU),
            default_memory: settings.get(&settings::DEFAULT_MEMORY),
            default_disk: settings.get(&settings::DEFAULT_DISK),
            default_image: self.default_image(offer).into(),
            short_images: short_images.filter(|name| images::is_allowed(&settings, name)).map(Into::into).collect(),
            gpus: offer.gpus.clone(),
            has_previews: self.previews.is_some(),
            sends_email: self.mailer.is_some(),
            knows_places: self.places.is_some(),
            known_software: berth_identity::client::known_names().into_iter().map(Into::into).collect(),
        })
    }

    /// Where people reach the server, ending in a slash.
    pub fn public_url(&self) -> &str {
        &self.public_url
    }

    fn default_image(&self, offer: &Offer) -> &str {
        self.default_image.as_deref().unwrap_or(if offer.has_host_image { HOST_IMAGE } else { SHORT_NAMES[0].0 })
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
