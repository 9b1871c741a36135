//! One action on many things.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{CreateMachine, MachineState, RunState};
use crate::{Code, Cpu, Id, Memory, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BatchAction {
    #[default]
    Stop,
    Sleep,
    Wake,
    Delete,
    /// Takes `labels`, `remove_labels` or both.
    Relabel,
    /// Takes `cpu`, `memory` or `disk`.
    Resize,
    Snapshot,
    /// Takes `command`.
    Exec,
    DeleteSnapshots,
    InstallTemplates,
    DeleteTemplates,
    /// Takes `machine`, and makes one for each member of `group`.
    Create,
}

/// Chooses among what the caller can see, when the batch is made. An empty one chooses all.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct BatchFilter {
    /// A part of the name.
    pub name: Option<String>,
    /// A member, or `me`.
    pub owner: Option<String>,
    pub older_than_seconds: Option<u64>,
    /// For machines: `name=value`.
    pub label: Option<String>,
    /// For machines.
    pub state: Option<MachineState>,
    /// For machines.
    pub template: Option<String>,
}

/// Takes `ids` or `filter`, but for `create`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateBatch {
    pub action: BatchAction,
    /// Ids or names.
    pub ids: Option<Vec<String>>,
    pub filter: Option<BatchFilter>,
    pub labels: Option<BTreeMap<String, String>>,
    pub remove_labels: Option<Vec<String>>,
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    pub disk: Option<Memory>,
    /// The program and its arguments.
    pub command: Option<Vec<String>>,
    /// For the command; 600 by default.
    pub timeout_seconds: Option<u64>,
    /// The caller must manage it, and is given `manage` on each member's new sandbox.
    pub group: Option<String>,
    pub machine: Option<CreateMachine>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Batch {
    pub id: Id,
    pub action: BatchAction,
    /// `failed` if any item has.
    pub state: RunState,
    pub total: u64,
    pub succeeded: u64,
    pub failed: u64,
    pub cancelled: u64,
    pub created_at: Time,
    pub ended_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct BatchItem {
    /// What it acts on: for `create`, a member.
    pub target: String,
    pub name: String,
    pub state: RunState,
    pub code: Option<Code>,
    /// Why it has failed.
    pub detail: Option<String>,
    /// The sandbox, snapshot, application or command that it has made.
    pub made_id: Option<Id>,
    pub exit_code: Option<i32>,
    /// The last 8 KiB of a command's output and error output.
    pub output: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct BatchItemQuery {
    #[param(inline)]
    pub state: Option<RunState>,
}
