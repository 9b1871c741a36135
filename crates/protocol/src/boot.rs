//! What a runtime hands to the guest that it starts.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

/// The environment variable that holds a [`Boot`] as JSON.
pub const BOOT_VARIABLE: &str = "BERTH_BOOT";
/// With this argument the guest's program joins its standard streams to the running guest, after writing one zero byte.
pub const RELAY_ARGUMENT: &str = "relay";
/// Where the guest takes a sandbox's DNS queries.
pub const RESOLVER: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 53);

/// How a guest starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Boot {
    /// An inherited, listening Unix socket that has no name inside the machine. Without one, the guest serves relays.
    pub listener_fd: Option<i32>,
    pub confinement: Confinement,
    pub defaults: Defaults,
    /// Commands wait until the runtime has set up the network, or has failed to.
    pub awaits_network: bool,
    /// The computer's other processes are not the guest's.
    #[serde(default)]
    pub is_on_host: bool,
}

/// How the guest keeps the workload apart from itself.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Confinement {
    /// Inherited files: a process that writes `0` to each has joined the workload's cgroups.
    pub cgroup_fds: Vec<i32>,
    /// The workload's user namespace, inherited. It lies below the guest's, so its root has no power over the guest.
    pub user_namespace_fd: Option<i32>,
    /// A limit on processes, for when no cgroup sets one.
    pub max_processes: Option<u64>,
}

/// What a program gets unless its request says otherwise.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Defaults {
    pub env: BTreeMap<String, String>,
    /// The user's home if unset.
    pub cwd: Option<String>,
    /// `user` or `user:group`, by name or number; root if unset.
    pub user: Option<String>,
}
