//! What a runtime hands to the guest that it starts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The environment variable that holds a [`Boot`] as JSON.
pub const BOOT_VARIABLE: &str = "BERTH_BOOT";

/// How a guest starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Boot {
    /// An inherited, listening Unix socket. It has no name inside the machine.
    pub listener_fd: i32,
    pub confinement: Confinement,
    pub defaults: Defaults,
}

/// How the guest keeps the workload apart from itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Confinement {
    /// Inherited files: a process that writes `0` to each has joined the workload's cgroups.
    pub cgroup_fds: Vec<i32>,
    /// The workload's user namespace, inherited. It lies below the guest's, so its root has no power over the guest.
    pub user_namespace_fd: i32,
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
