//! Machines: where terminals run.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Cpu, Id, Memory, Time};

/// Creates a sandbox. Every field has a default.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateMachine {
    /// Up to 63 letters, digits, `-`, `_` and `.`; made up if left out.
    pub name: Option<String>,
    pub image: Option<String>,
    pub template: Option<String>,
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    pub network: Option<Network>,
    /// The sandbox is deleted this long after it was created.
    pub ttl_seconds: Option<u64>,
}

/// What a sandbox can reach.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Network {
    None,
    Internet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MachineKind {
    Sandbox,
    Host,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MachineState {
    Creating,
    Running,
    Paused,
    Stopped,
    Failed,
    Offline,
}

/// A sandbox or a host.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Machine {
    pub id: Id,
    pub name: String,
    pub kind: MachineKind,
    pub state: MachineState,
    /// Why the machine is in this state, where that needs saying.
    pub reason: Option<String>,
    pub owner_id: Id,
    pub image: String,
    pub cpu: Cpu,
    pub memory: Memory,
    pub network: Network,
    pub created_at: Time,
    pub expires_at: Option<Time>,
}

/// Names a file in a machine.
#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FileQuery {
    /// Absolute, or relative to the machine's starting folder.
    pub path: String,
}
