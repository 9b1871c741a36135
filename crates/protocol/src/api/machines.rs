//! Machines: where terminals run.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Desktop, MachineTemplate, ParameterValue, Placement, Progress, VolumeMount, nullable};
use crate::{Cpu, Id, Memory, Time};

/// Creates a sandbox. Every field has a default.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateMachine {
    /// Up to 63 letters, digits, `-`, `_` and `.`; made up if left out.
    pub name: Option<String>,
    /// In place of the template's, if there is one.
    pub image: Option<String>,
    /// A name or an id, with `@VERSION` after it for another than the default. The other fields override it.
    pub template: Option<String>,
    /// For the template's parameters.
    pub parameters: Option<BTreeMap<String, ParameterValue>>,
    /// Starts with a snapshot's files instead of an image's.
    pub snapshot: Option<String>,
    /// A profile's name or id. It gives the size, and bounds the lifetime.
    pub profile: Option<String>,
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    /// How much it may write.
    pub disk: Option<Memory>,
    /// How many processes and threads it may have.
    pub processes: Option<u64>,
    pub gpus: Option<Gpus>,
    pub network: Option<Network>,
    /// The sandbox is deleted this long after it was created.
    pub ttl_seconds: Option<u64>,
    /// It is paused after being idle for this long; 0 for never.
    pub sleep_after_seconds: Option<u64>,
    pub labels: Option<BTreeMap<String, String>>,
    pub env: Option<BTreeMap<String, String>>,
    /// Names of the owner's secrets. Each becomes a variable of that name.
    pub secrets: Option<Vec<String>>,
    /// A group of the caller's, which then owns it.
    pub group: Option<String>,
    /// Anything but seeing it needs a second factor that was shown in the last minutes.
    pub require_second_factor: Option<bool>,
    pub volumes: Option<Vec<VolumeMount>>,
    /// The home folder is the owner's volume `home`, which outlives the sandbox.
    pub persistent_home: Option<bool>,
    /// Only `/tmp` and volumes can be written.
    pub read_only_root: Option<bool>,
    /// Nothing in `/tmp` can be run.
    pub no_exec_tmp: Option<bool>,
    pub placement: Option<Placement>,
    pub desktop: Option<Desktop>,
}

/// Changes the fields that are given. `env` and `secrets` apply to programs started afterwards.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateMachine {
    pub name: Option<String>,
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    pub disk: Option<Memory>,
    pub processes: Option<u64>,
    /// Takes effect at the next start.
    pub gpus: Option<Gpus>,
    pub network: Option<Network>,
    /// The lifetime from now on; 0 for no end.
    pub ttl_seconds: Option<u64>,
    pub sleep_after_seconds: Option<u64>,
    pub labels: Option<BTreeMap<String, String>>,
    pub env: Option<BTreeMap<String, String>>,
    pub secrets: Option<Vec<String>>,
    /// Hands it to a group, or with null back to its creator.
    #[serde(default, deserialize_with = "nullable", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub group: Option<Option<String>>,
    pub require_second_factor: Option<bool>,
    /// Null takes it away.
    #[serde(default, deserialize_with = "nullable", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Desktop>)]
    pub desktop: Option<Option<Desktop>>,
}

/// Makes a new sandbox with another's files and settings.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ForkMachine {
    pub name: Option<String>,
    /// By default the fork ends when the original does.
    pub ttl_seconds: Option<u64>,
}

/// Lengthens a lifetime.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExtendMachine {
    pub seconds: u64,
}

/// What a sandbox can reach.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected \"none\", \"internet\", or a list of domains and ranges")]
pub enum Network {
    Mode(NetworkMode),
    /// Only these: `example.com`, `*.example.com`, `192.0.2.1` or `192.0.2.0/24`.
    Allow(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NetworkMode {
    None,
    Internet,
}

impl Default for Network {
    fn default() -> Self {
        Self::INTERNET
    }
}

impl Network {
    pub const NONE: Self = Self::Mode(NetworkMode::None);
    pub const INTERNET: Self = Self::Mode(NetworkMode::Internet);
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a number, or a list of names such as \"nvidia.com/gpu=0\"")]
pub enum Gpus {
    /// This many, from the first on.
    Count(u64),
    /// CDI names.
    Named(Vec<String>),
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

impl fmt::Display for MachineState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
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
    /// How far its image has been pulled, while it waits for that.
    pub progress: Option<Progress>,
    /// Who made it. It counts toward their limits, and has their secrets and volumes.
    pub owner_id: Id,
    /// The group that owns it in their place.
    pub group_id: Option<Id>,
    /// A sandbox's node, or a host's agent.
    pub node_id: Id,
    /// Empty for a host.
    pub image: String,
    pub cpu: Cpu,
    pub memory: Memory,
    pub disk: Memory,
    /// Why it lacks the network that it asked for.
    pub network_fault: Option<String>,
    pub labels: BTreeMap<String, String>,
    #[serde(flatten)]
    pub options: MachineOptions,
    pub created_at: Time,
    pub expires_at: Option<Time>,
}

/// The rest of what a sandbox was asked to be.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct MachineOptions {
    pub template: Option<MachineTemplate>,
    pub profile: Option<String>,
    pub processes: u64,
    pub gpus: Vec<String>,
    pub network: Network,
    pub sleep_after_seconds: u64,
    /// In events the values are empty.
    pub env: BTreeMap<String, String>,
    pub secrets: Vec<String>,
    pub volumes: Vec<VolumeMount>,
    pub persistent_home: bool,
    pub read_only_root: bool,
    pub no_exec_tmp: bool,
    pub require_second_factor: bool,
    pub desktop: Option<Desktop>,
}

/// Narrows a list of machines.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct MachineQuery {
    /// `name=value`
    pub label: Option<String>,
    #[param(inline)]
    pub kind: Option<MachineKind>,
}
