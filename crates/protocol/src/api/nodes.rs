//! Nodes, and the choice among them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Facts, Load};
use crate::{Cpu, Id, Memory, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Tier {
    /// Near its users.
    #[default]
    Fog,
    Cloud,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Trust {
    Low,
    #[default]
    Standard,
    High,
}

/// What sandboxes that run, are paused or are starting have asked for together. As a capacity, null is no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Amounts {
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    pub sandboxes: Option<u64>,
}

/// What an administrator says of a node. A field that is left out has its default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Traits {
    pub region: String,
    pub zone: String,
    pub cluster: String,
    pub tier: Tier,
    pub trust: Trust,
    pub labels: BTreeMap<String, String>,
    /// It takes only sandboxes that tolerate all of these.
    pub taints: Vec<String>,
    /// Its share of sandboxes under the policy `weighted`.
    pub weight: u64,
    pub capacity: Amounts,
}

impl Default for Traits {
    fn default() -> Self {
        let (region, zone, cluster, tier, trust, labels, taints, capacity) = Default::default();
        Self { region, zone, cluster, tier, trust, labels, taints, weight: 1, capacity }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NodeState {
    Online,
    Offline,
    /// It takes no new sandboxes.
    Cordoned,
    /// Its sandboxes are to be stopped, and some still run.
    Draining,
    Drained,
}

/// A computer or engine that runs sandboxes.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Node {
    pub id: Id,
    pub name: String,
    /// A server's own runtime, which serves every organization.
    pub is_server: bool,
    pub state: NodeState,
    /// Also while it is offline or draining.
    pub is_cordoned: bool,
    /// Why it is unhealthy; null while it is not.
    pub trouble: Option<String>,
    /// Its runtime: `embedded`, `docker` or `podman`.
    pub platform: String,
    pub traits: Traits,
    pub reserved: Amounts,
    pub facts: Facts,
    pub load: Load,
    /// A heartbeat's round trip.
    pub latency_ms: u64,
    /// How many commands are due and not done.
    pub queue_depth: u64,
    /// When its sandboxes are stopped.
    pub drains_at: Option<Time>,
    pub created_at: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateNode {
    pub name: Option<String>,
    /// Replaces them all.
    pub traits: Option<Traits>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DrainNode {
    /// How long its sandboxes may still run; no time by default. Their terminals are told.
    pub grace_seconds: Option<u64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct RemoveQuery {
    /// Also forgets the sandboxes, images, snapshots and volumes of a node that is offline.
    pub force: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CommandStage {
    Pending,
    Sent,
    Acknowledged,
    Completed,
    /// It is pending again afterwards.
    Failed,
}

/// One step of work for a node.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NodeCommand {
    pub kind: String,
    /// The sandbox, image, snapshot or volume.
    pub subject_id: Id,
    pub stage: CommandStage,
    /// How often it had failed in a row before.
    pub attempts: u64,
    pub fault: Option<String>,
    /// When it was due, or when it ended.
    pub time: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PlacementPolicy {
    FogFirst,
    LeastLoaded,
    RoundRobin,
    MostFree,
    NearestRegion,
    Weighted,
}

/// Where a sandbox should run.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Placement {
    /// Only this one, by id or name.
    pub node: Option<String>,
    pub cluster: Option<String>,
    pub platform: Option<String>,
    /// The node must have all of these.
    pub labels: BTreeMap<String, String>,
    pub tolerations: Vec<String>,
    pub min_trust: Option<Trust>,
    pub region: Option<String>,
    /// The region is a rule, and not a hint.
    pub must_stay_in_region: bool,
    /// A hint.
    pub zone: Option<String>,
    /// The server's setting by default.
    pub policy: Option<PlacementPolicy>,
    /// Prefers the node of the user's latest sandbox. The server's setting by default.
    pub sticky: Option<bool>,
}

/// Which node was chosen, and why.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Decision {
    /// Null if none would do.
    pub node_id: Option<Id>,
    pub policy: PlacementPolicy,
    /// The best first, then those that were ruled out.
    pub nodes: Vec<Verdict>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Verdict {
    pub node_id: Id,
    pub name: String,
    pub is_eligible: bool,
    /// What ranked it, or what ruled it out.
    pub reasons: Vec<String>,
}
