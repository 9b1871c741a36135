//! Agents: how they join, what they report, and who may use their hosts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Colleague, Lifetime, Secret};
use crate::{Cpu, Id, Memory, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AgentKind {
    Host,
    Node,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateJoinToken {
    /// By default it joins whatever its maker may join.
    pub kind: Option<AgentKind>,
    /// How many agents may join with it; one by default.
    pub uses: Option<u64>,
    /// A day by default.
    pub expires_in: Option<Lifetime>,
    /// For the hosts or nodes that join with it.
    pub labels: Option<BTreeMap<String, String>>,
    pub require_approval: Option<bool>,
    /// Gives this agent, whose key is revoked or lost, a new one.
    pub replaces: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct JoinToken {
    pub id: Id,
    pub user_id: Id,
    pub kind: Option<AgentKind>,
    pub uses_left: u64,
    pub labels: BTreeMap<String, String>,
    pub require_approval: bool,
    pub replaces: Option<Id>,
    pub created_at: Time,
    pub expires_at: Option<Time>,
}

/// A join token, with its secret for the only time.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewJoinToken {
    pub token: Secret,
    /// One line for a shell on the computer that is to join.
    pub command: Secret,
    #[serde(flatten)]
    pub about: JoinToken,
}

/// What an agent says of its computer. Nothing vouches for it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Facts {
    pub os: String,
    /// Such as `x86_64` or `aarch64`.
    pub architecture: String,
    pub version: String,
    pub cpu: Cpu,
    pub memory: Memory,
    pub gpus: Vec<String>,
    /// The Unix users that the host's owner allows. The first is the default.
    pub users: Vec<String>,
    /// The names of the maintenance commands that the owner offers.
    pub commands: Vec<String>,
    pub allows_exec: bool,
    pub allows_files: bool,
    pub allows_forwarding: bool,
    pub allows_upgrade: bool,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Load {
    /// Over the last minute.
    pub load_average: f64,
    pub available_memory: Memory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AgentState {
    /// It waits for approval.
    Pending,
    Online,
    Offline,
    Revoked,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Agent {
    /// A node has its agent's id.
    pub id: Id,
    pub kind: AgentKind,
    pub name: String,
    pub state: AgentState,
    /// Whose join token it used.
    pub owner_id: Option<Id>,
    /// Its host, once it is approved.
    pub machine_id: Option<Id>,
    pub address: String,
    pub facts: Facts,
    /// Null while it is offline. In a list, also for a host whose link another server holds.
    pub load: Option<Load>,
    /// When it last came or went.
    pub changed_at: Time,
    pub created_at: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AgentQuery {
    #[param(inline)]
    pub kind: Option<AgentKind>,
    /// Only those that wait for approval, or only the others.
    pub pending: Option<bool>,
}

/// Lets a user or group use one host, or all with a label.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateHostAccess {
    pub colleague: String,
    pub machine: Option<String>,
    /// `name=value`
    pub label: Option<String>,
    /// The Unix user as whom they work; each host's default if left out.
    pub user: Option<String>,
    pub expires_in: Option<Lifetime>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct HostAccess {
    pub id: Id,
    pub to: Colleague,
    pub machine_id: Option<Id>,
    pub label: Option<String>,
    pub user: Option<String>,
    pub expires_at: Option<Time>,
    pub created_at: Time,
}
