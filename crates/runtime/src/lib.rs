//! Runtimes run sandboxes, keep their images, and connect to their guests. They know nothing of terminals or files.

pub mod computer;
pub mod docker;
pub mod embedded;
mod failpoint;
mod gpus;
pub mod images;
pub mod link;
pub mod network;
mod per_sandbox;
pub mod remote;
mod spec;
mod tree;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use berth_protocol::{Code, Fault, Id, IdKind};
pub use failpoint::step;
pub use spec::*;
use tokio::io::{AsyncRead, AsyncWrite};

use self::images::{Pull, Stored};
use self::network::Policy;

type Result<T> = std::result::Result<T, Fault>;

/// The image made of this computer's own programs.
pub const HOST_IMAGE: &str = "host";

/// What every runtime takes from the server's flags.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The name servers for sandboxes; the computer's own if empty.
    pub resolvers: Vec<SocketAddr>,
    /// Where CDI files describe GPUs.
    pub cdi_dirs: Vec<PathBuf>,
    /// Registries that may lack TLS. An engine has a list of its own.
    pub insecure_registries: Vec<String>,
}

/// Anything that can carry the guest's protocol.
pub trait ByteStream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> ByteStream for T {}

/// Every change is safe to repeat, and finishes whatever an interrupted one began.
#[async_trait]
pub trait Runtime: Send + Sync {
    fn offer(&self) -> &Offer;

    /// Refuses, by name, what this runtime cannot give.
    fn check(&self, spec: &Spec) -> Result<()>;

    /// Makes, starts or resumes the sandbox, with no network if it is new. Says whether its guest is new.
    async fn start(&self, spec: &Spec) -> Result<bool>;

    /// Whether the sandbox's guest lives, frozen or not.
    async fn is_alive(&self, id: &Id) -> Result<bool>;

    /// Applies the resources of the spec to a sandbox that runs or is paused.
    async fn resize(&self, spec: &Spec) -> Result<()>;

    /// Lets a running sandbox reach this and no more. After a failure it reaches no more than it did before.
    async fn set_network(&self, id: &Id, policy: &Policy) -> Result<()>;

    /// Freezes the workload. Fails with [`Code::MachineNotRunning`] if there is none.
    async fn pause(&self, id: &Id) -> Result<()>;

    /// Kills the sandbox's processes, and keeps its files.
    async fn stop(&self, id: &Id) -> Result<()>;

    /// Stores the sandbox's files as of one moment, without its volumes. Sandboxes start from it as from an image.
    async fn snapshot(&self, id: &Id, snapshot: &Id) -> Result<Stored>;

    async fn pull(&self, image: &Id, pull: &Pull<'_>) -> Result<Stored>;

    /// Takes in what `docker save` wrote, or an OCI archive.
    async fn import(&self, image: &Id, archive: &Path) -> Result<Stored>;

    /// Leaves nothing of a sandbox, image, snapshot or volume.
    async fn delete(&self, id: &Id) -> Result<()>;

    /// Every sandbox, image, snapshot and volume of which anything is left.
    async fn list(&self) -> Result<Vec<Id>>;

    async fn counters(&self, id: &Id) -> Result<Counters>;

    /// How many bytes the sandbox has written. This may take long.
    async fn disk_usage(&self, spec: &Spec) -> Result<u64>;

    /// How many bytes a volume holds. This may take long.
    async fn volume_usage(&self, id: &Id) -> Result<u64>;

    /// A new stream to the sandbox's guest.
    async fn connect(&self, id: &Id) -> Result<Box<dyn ByteStream>>;

    /// Does ahead of time what the first sandbox would wait for.
    async fn warm_up(&self) {}

    /// For a server that stops: ends whatever runs only for sandboxes' sake, if there are none.
    async fn close(&self) {}
}

/// Keeps a fault that is in the chain, and names a full disk, whichever program ran into it.
pub fn explain(error: impl Into<anyhow::Error>) -> Fault {
    let error = error.into();
    let text = format!("{error:#}");
    if ["no space left on device", "disk quota exceeded"].iter().any(|sign| text.to_lowercase().contains(sign)) {
        return Code::DiskFull.because("The disk that holds sandboxes and images is full.");
    }
    let is_fault = |cause: &(dyn std::error::Error + 'static)| cause.downcast_ref::<Fault>().cloned();
    error.chain().find_map(is_fault).unwrap_or_else(|| Fault::internal(text))
}

/// A program of this computer, also one that is off most users' PATH.
fn find_program(name: &str, package: &str) -> Result<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain(["/usr/sbin".into(), "/sbin".into()]);
    let missing = || Code::Unsupported.because(format!("The server lacks `{name}`, from the package {package}."));
    folders.map(|folder| folder.join(name)).find(|file| file.is_file()).ok_or_else(missing)
}

/// Runs work that blocks. It goes on to its end even if the caller stops waiting.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> anyhow::Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(Fault::internal)?.map_err(explain)
}

/// The id that a name holds, if it is of a kind that runtimes store.
fn stored_id(name: &str) -> Option<Id> {
    [IdKind::Machine, IdKind::Image, IdKind::Snapshot, IdKind::Volume]
        .into_iter()
        .find_map(|kind| Id::parse(kind, name))
}
