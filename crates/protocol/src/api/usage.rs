//! What a machine uses, and who uses it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Terminal;
use crate::{Id, Time};

/// The last few minutes of a machine.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Usage {
    /// Oldest first, about two seconds apart.
    pub samples: Vec<Sample>,
    /// How many processes were killed at the memory limit since it started.
    pub memory_kills: u64,
    /// How many could not start at the limit on processes.
    pub refused_processes: u64,
}

/// One moment. A figure that the runtime cannot measure is null.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub struct Sample {
    pub time: Time,
    /// Cores, on average since the sample before.
    pub cpu: Option<f64>,
    pub memory_bytes: Option<u64>,
    pub processes: Option<u64>,
    pub disk_bytes: Option<u64>,
}

/// Whether a machine is in use. Asking does not count as use.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct MachineActivity {
    /// Null unless it is running.
    pub idle_seconds: Option<u64>,
    /// When it is paused if it stays idle.
    pub sleeps_at: Option<Time>,
    pub viewers: Vec<ViewerInfo>,
}

/// One connection to a terminal.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ViewerInfo {
    pub id: Id,
    pub terminal_id: Id,
    pub user_id: Option<Id>,
    pub user_name: Option<String>,
    pub is_read_only: bool,
    pub address: String,
    /// What the client calls itself.
    pub client: String,
    pub attached_at: Time,
    /// A viewer that is silent for 60 s is dropped.
    pub heard_at: Time,
}

/// A terminal whose program runs, with whose it is and who is attached.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct OpenTerminal {
    #[serde(flatten)]
    pub terminal: Terminal,
    pub machine_name: String,
    pub owner_id: Id,
    pub owner_name: String,
    pub viewers: Vec<ViewerInfo>,
}
