//! The runtime that needs nothing but the Linux kernel.

mod cgroups;
mod host_image;
mod ids;
mod launcher;
mod probe;
mod sandbox;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use async_trait::async_trait;
use berth_protocol::api::{Network, Notice};
use berth_protocol::{Code, Fault, Id, IdKind};
pub use launcher::{LAUNCH_VARIABLE, launch};
pub use probe::Refusal;
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use tokio::sync::OnceCell;

use self::cgroups::Cgroups;
use self::host_image::Image;
use self::ids::Ids;
use self::sandbox::Sandbox;
use crate::{ByteStream, HOST_IMAGE, Runtime, Spec};

const SANDBOXES: &str = "sandboxes";

/// What launching a sandbox on this computer takes.
struct Platform {
    data_dir: PathBuf,
    /// The guest's program, sealed in memory: all sandboxes share its pages, and none can change it.
    guest: File,
    ids: Ids,
    cgroups: Cgroups,
    /// Whether the computer's programs can lie under a writable layer.
    has_writable_system: bool,
}

/// Runs sandboxes on this computer, with their files under the data folder.
#[derive(Clone)]
pub struct Embedded {
    platform: Arc<Platform>,
    host_image: Arc<OnceCell<Image>>,
}

impl Embedded {
    /// Finds out what works here by starting a sandbox. The calling program must run [`launch`] when it sees
    /// [`LAUNCH_VARIABLE`].
    pub fn open(data_dir: &Path, guest: &[u8]) -> Result<Self, Refusal> {
        let prepare = || -> anyhow::Result<Platform> {
            fs::create_dir_all(data_dir.join(SANDBOXES))?;
            Ok(Platform {
                data_dir: data_dir.canonicalize()?,
                guest: seal(guest).context("cannot hold the guest in memory")?,
                ids: Ids::of_this_process(),
                cgroups: Cgroups::detect(),
                has_writable_system: false,
            })
        };
        let platform = probe::settle(prepare().map_err(Refusal::explain)?)?;
        Ok(Self { platform: Arc::new(platform), host_image: Arc::default() })
    }

    /// Makes the host image ahead of the first sandbox.
    pub async fn prepare(&self) {
        if let Err(fault) = self.host_image().await {
            tracing::warn!("the host image could not be made: {fault}");
        }
    }

    /// How limits are enforced, for a person to read.
    pub fn describe_limits(&self) -> String {
        self.platform.cgroups.describe()
    }

    async fn host_image(&self) -> Result<&Image, Fault> {
        self.host_image.get_or_try_init(|| self.blocking(host_image::build)).await
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Platform) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T, Fault> {
        let platform = self.platform.clone();
        tokio::task::spawn_blocking(move || work(&platform)).await.map_err(Fault::internal)?.map_err(Fault::internal)
    }
}

impl Platform {
    fn sandbox(&self, name: &str) -> Sandbox<'_> {
        Sandbox::new(self, Path::new(SANDBOXES).join(name))
    }

    fn sandbox_ids(&self) -> anyhow::Result<Vec<Id>> {
        let names = fs::read_dir(self.data_dir.join(SANDBOXES))?.flatten().map(|entry| entry.file_name());
        Ok(names.filter_map(|name| Id::parse(IdKind::Machine, name.to_str()?)).collect())
    }
}

fn seal(program: &[u8]) -> std::io::Result<File> {
    let mut file = File::from(memfd_create("berth-guest", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
    file.write_all(program)?;
    fcntl_add_seals(&file, SealFlags::SEAL | SealFlags::SHRINK | SealFlags::GROW | SealFlags::WRITE)?;
    Ok(file)
}

#[async_trait]
impl Runtime for Embedded {
    fn name(&self) -> &'static str {
        "embedded"
    }

    fn notices(&self) -> Vec<Notice> {
        probe::notices(&self.platform)
    }

    fn check(&self, spec: &Spec) -> Result<(), Fault> {
        if spec.image != HOST_IMAGE {
            return Err(Code::Unsupported.because(format!("This server has only the image {HOST_IMAGE:?}.")));
        }
        if spec.network != Network::None {
            return Err(Code::Unsupported.because("This server cannot give a sandbox a network. Use \"none\"."));
        }
        Ok(())
    }

    async fn start(&self, spec: &Spec) -> Result<(), Fault> {
        if self.connect(&spec.id).await.is_ok() {
            return Ok(());
        }
        let (spec, image) = (spec.clone(), self.host_image().await?.clone());
        self.blocking(move |platform| platform.sandbox(spec.id.as_str()).start(&spec.hostname, spec.resources, &image))
            .await
    }

    async fn delete(&self, id: &Id) -> Result<(), Fault> {
        let id = id.clone();
        self.blocking(move |platform| platform.sandbox(id.as_str()).delete()).await
    }

    async fn list(&self) -> Result<Vec<Id>, Fault> {
        self.blocking(Platform::sandbox_ids).await
    }

    async fn connect(&self, id: &Id) -> Result<Box<dyn ByteStream>, Fault> {
        let connect = async {
            let (_folder, path) = self.platform.sandbox(id.as_str()).socket()?;
            tokio::net::UnixStream::connect(path).await
        };
        match connect.await {
            Ok(stream) => Ok(Box::new(stream)),
            Err(error) => Err(Code::Unavailable.because(format!("The sandbox does not answer: {error}."))),
        }
    }
}
