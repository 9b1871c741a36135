//! Runtimes create, start and delete sandboxes, and connect to their guests. They know nothing of terminals or files.

pub mod embedded;
mod tree;

use async_trait::async_trait;
use berth_protocol::api::{Network, Notice};
use berth_protocol::{Cpu, Fault, Id, Memory};
use tokio::io::{AsyncRead, AsyncWrite};

/// The image made of this computer's own programs.
pub const HOST_IMAGE: &str = "host";

/// A sandbox as it should be.
#[derive(Clone, Debug)]
pub struct Spec {
    pub id: Id,
    pub hostname: String,
    pub image: String,
    pub network: Network,
    pub resources: Resources,
}

/// Hard limits on a sandbox's workload.
#[derive(Clone, Copy, Debug)]
pub struct Resources {
    pub cpu: Cpu,
    pub memory: Memory,
    pub processes: u64,
}

/// Anything that can carry the guest's protocol.
pub trait ByteStream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> ByteStream for T {}

/// Every change is safe to repeat, and finishes whatever an interrupted one began.
#[async_trait]
pub trait Runtime: Send + Sync {
    fn name(&self) -> &'static str;

    /// What sandboxes lack here.
    fn notices(&self) -> Vec<Notice>;

    /// Refuses, by name, what this runtime cannot give.
    fn check(&self, spec: &Spec) -> Result<(), Fault>;

    /// Makes the sandbox run. One that runs is left alone; one that has files keeps them.
    async fn start(&self, spec: &Spec) -> Result<(), Fault>;

    /// Leaves no process, mount, cgroup or file of the sandbox.
    async fn delete(&self, id: &Id) -> Result<(), Fault>;

    /// Every sandbox of which anything is left.
    async fn list(&self) -> Result<Vec<Id>, Fault>;

    /// A new stream to the sandbox's guest.
    async fn connect(&self, id: &Id) -> Result<Box<dyn ByteStream>, Fault>;
}
