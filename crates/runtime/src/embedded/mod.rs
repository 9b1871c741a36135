//! The runtime that needs nothing but the Linux kernel.

mod backup;
mod cgroups;
mod chore;
mod group;
mod host_image;
mod ids;
mod launcher;
mod network;
mod probe;
mod quota;
mod root;
mod sandbox;
mod start;
mod store;
mod unpack;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::Context;
use async_trait::async_trait;
pub use backup::{pack_stored, unpack_stored};
use berth_protocol::{Code, Id, IdKind};
pub use chore::{CHORE_VARIABLE, do_chore};
pub use probe::Refusal;
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use tokio::sync::OnceCell;

use self::cgroups::Cgroups;
use self::ids::Ids;
use self::root::{LAYERS, Root, Stack};
use self::sandbox::Sandbox;
use self::start::Purpose;
use self::store::IMAGES;
use crate::gpus::Gpus;
use crate::images::{Pull, Stored};
use crate::network::{Filter, Policy, Resolvers};
use crate::{ByteStream, Counters, Offer, Options, Result, Runtime, Spec, explain, stored_id, tree};

const SANDBOXES: &str = "sandboxes";
const VOLUMES: &str = "volumes";

/// What running sandboxes on this computer takes.
struct Platform {
    data_dir: PathBuf,
    options: Options,
    /// The guest's program, sealed in memory: all sandboxes share its pages, and none can change it.
    guest: File,
    ids: Ids,
    cgroups: Cgroups,
    gpus: Gpus,
    /// Whether the computer's programs can lie under a writable layer.
    has_writable_system: bool,
    /// Held while it is decided which layers are in use.
    sweeping: Mutex<()>,
    /// Held while the router starts or stops.
    routing: Mutex<()>,
}

/// Runs sandboxes on this computer, with their files under the data folder.
#[derive(Clone)]
pub struct Embedded {
    platform: Arc<Platform>,
    offer: Arc<Offer>,
    host_image: Arc<OnceCell<Root>>,
    resolvers: Arc<Resolvers>,
}

impl Embedded {
    /// Finds out what works here by starting a sandbox. The calling program must run [`do_chore`] when it sees
    /// [`CHORE_VARIABLE`].
    pub fn open(data_dir: &Path, guest: &[u8], options: Options) -> std::result::Result<Self, Refusal> {
        let prepare = || -> anyhow::Result<Platform> {
            [SANDBOXES, IMAGES, LAYERS, VOLUMES].iter().try_for_each(|name| fs::create_dir_all(data_dir.join(name)))?;
            Ok(Platform {
                data_dir: data_dir.canonicalize()?,
                guest: seal(guest).context("cannot hold the guest in memory")?,
                ids: Ids::of_this_process(),
                cgroups: Cgroups::detect(),
                gpus: Gpus::load(&options.cdi_dirs),
                options,
                has_writable_system: false,
                sweeping: Mutex::default(),
                routing: Mutex::default(),
            })
        };
        let platform = probe::settle(prepare().map_err(Refusal::explain)?)?;
        let (offer, resolvers) = (probe::offer(&platform), Resolvers::new(platform.options.resolvers.clone()));
        Ok(Self {
            platform: platform.into(),
            offer: offer.into(),
            host_image: Arc::default(),
            resolvers: resolvers.into(),
        })
    }

    async fn host_image(&self) -> Result<&Root> {
        self.host_image.get_or_try_init(|| self.blocking(host_image::build)).await
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Platform) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T> {
        let platform = self.platform.clone();
        crate::blocking(move || work(&platform)).await
    }

    async fn on_sandbox<T: Send + 'static>(
        &self,
        id: &Id,
        work: impl FnOnce(Sandbox) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T> {
        let id = id.clone();
        self.blocking(move |platform| work(platform.sandbox(id.as_str()))).await
    }
}

impl Platform {
    fn sandbox(&self, name: &str) -> Sandbox<'_> {
        Sandbox::new(self, Path::new(SANDBOXES).join(name))
    }

    fn ids_in(&self, folder: &str) -> anyhow::Result<Vec<Id>> {
        let names = fs::read_dir(self.data_dir.join(folder))?.flatten().map(|entry| entry.file_name());
        Ok(names.filter_map(|name| stored_id(name.to_str()?)).collect())
    }

    fn sandbox_ids(&self) -> anyhow::Result<Vec<Id>> {
        self.ids_in(SANDBOXES)
    }
}

fn seal(program: &[u8]) -> std::io::Result<File> {
    let mut file = File::from(memfd_create("berth-guest", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
    file.write_all(program)?;
    fcntl_add_seals(&file, SealFlags::SEAL | SealFlags::SHRINK | SealFlags::GROW | SealFlags::WRITE)?;
    Ok(file)
}

#[async_trait]
impl Filter for Embedded {
    async fn install(&self, id: &Id, policy: &Policy) -> Result<()> {
        let (id, policy) = (id.clone(), policy.clone());
        self.blocking(move |platform| platform.install_network(&id, &policy)).await
    }

    async fn amend(&self, id: &Id, script: String) -> Result<()> {
        self.on_sandbox(id, move |sandbox| sandbox.platform.run_script(&sandbox.running_guest()?, "nft", &script)).await
    }
}

#[async_trait]
impl Runtime for Embedded {
    fn offer(&self) -> &Offer {
        &self.offer
    }

    fn check(&self, spec: &Spec) -> Result<()> {
        self.platform.gpus.edits(&spec.gpus).map(drop)
    }

    async fn start(&self, spec: &Spec) -> Result<bool> {
        let record = self.platform.sandbox(spec.id.as_str()).record();
        if self.connect(&spec.id).await.is_ok() {
            return record.group.thaw().map(|()| false).map_err(explain);
        }
        let stack = match (record.stack, &spec.source) {
            (Some(own), _) => own,
            (None, Some(source)) => self.platform.stack(source).map_err(explain)?,
            (None, None) => Stack::host(),
        };
        let base = if stack.is_over_host { self.host_image().await?.clone() } else { Root::default() };
        self.resolvers.forget(&spec.id);
        let (id, spec) = (&spec.id, spec.clone());
        self.on_sandbox(id, move |sandbox| sandbox.start(&spec, stack, base, Purpose::Workload)).await
    }

    async fn is_alive(&self, id: &Id) -> Result<bool> {
        Ok(self.connect(id).await.is_ok())
    }

    async fn resize(&self, spec: &Spec) -> Result<()> {
        let resources = spec.resources;
        self.on_sandbox(&spec.id, move |sandbox| sandbox.resize(resources)).await
    }

    async fn set_network(&self, id: &Id, policy: &Policy) -> Result<()> {
        self.resolvers.enforce(self.clone(), id, policy).await
    }

    async fn pause(&self, id: &Id) -> Result<()> {
        self.on_sandbox(id, |sandbox| sandbox.pause()).await
    }

    async fn stop(&self, id: &Id) -> Result<()> {
        self.resolvers.forget(id);
        self.on_sandbox(id, |sandbox| sandbox.stop().map(drop)).await
    }

    async fn snapshot(&self, id: &Id, snapshot: &Id) -> Result<Stored> {
        let snapshot = snapshot.clone();
        self.on_sandbox(id, move |sandbox| sandbox.snapshot(&snapshot)).await
    }

    async fn pull(&self, image: &Id, pull: &Pull<'_>) -> Result<Stored> {
        self.platform.pull(image, pull).await
    }

    async fn import(&self, image: &Id, archive: &Path) -> Result<Stored> {
        let (image, archive) = (image.clone(), archive.to_owned());
        self.blocking(move |platform| platform.import(&image, &archive)).await
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.resolvers.forget(id);
        let id = id.clone();
        self.blocking(move |platform| match () {
            () if id.is(IdKind::Machine) => platform.sandbox(id.as_str()).delete(),
            () if id.is(IdKind::Volume) => Ok(tree::remove(&platform.data_dir.join(VOLUMES).join(id.as_str()))?),
            () => platform.remove_stack(&id),
        })
        .await
    }

    async fn list(&self) -> Result<Vec<Id>> {
        self.blocking(|platform| {
            Ok([platform.sandbox_ids()?, platform.ids_in(IMAGES)?, platform.ids_in(VOLUMES)?].concat())
        })
        .await
    }

    async fn counters(&self, id: &Id) -> Result<Counters> {
        Ok(self.platform.sandbox(id.as_str()).record().group.counters())
    }

    async fn disk_usage(&self, spec: &Spec) -> Result<u64> {
        let (id, spec) = (&spec.id, spec.clone());
        self.on_sandbox(id, move |sandbox| sandbox.disk_usage(&spec)).await
    }

    async fn volume_usage(&self, id: &Id) -> Result<u64> {
        let folder = Path::new(VOLUMES).join(id.as_str());
        self.blocking(|platform| platform.run_for_number(chore::Chore::Measure(vec![folder]), None)).await
    }

    async fn connect(&self, id: &Id) -> Result<Box<dyn ByteStream>> {
        let connect = async {
            let (_folder, path) = self.platform.sandbox(id.as_str()).socket()?;
            berth_carrier::Socket::new(tokio::net::UnixStream::connect(path).await?)
        };
        match connect.await {
            Ok(stream) => Ok(Box::new(stream)),
            Err(error) => Err(Code::Unavailable.because(format!("The sandbox does not answer: {error}."))),
        }
    }

    async fn warm_up(&self) {
        if let Err(fault) = self.host_image().await {
            tracing::warn!("the host image could not be made: {fault}");
        }
    }

    async fn close(&self) {
        if let Err(fault) = self.blocking(Platform::stop_unused_router).await {
            tracing::warn!("the router could not be stopped: {fault}");
        }
    }
}
