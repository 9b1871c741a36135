//! How usage stands against limits, and the profiles that a sandbox can take.

use serde::{Deserialize, Serialize};
use serde_json::Number;
use utoipa::{IntoParams, ToSchema};

use super::{Limit, Machine, Named};
use crate::{Code, Cpu, Id, Memory, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum QuotaStatus {
    #[default]
    Ok,
    /// From 80% of the limit, up to all of it.
    Warning,
    /// Past it, because it was lowered or because storage has grown.
    Exceeded,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SourceKind {
    Platform,
    Organization,
    Group,
    User,
    Policy,
    Profile,
    Plan,
}

/// Where a limit was set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct LimitSource {
    pub kind: SourceKind,
    /// Empty for the platform.
    pub name: String,
}

/// One limit that is in force, with what counts against it. Amounts are in the limit's unit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Gauge {
    pub limit: Limit,
    /// Null if it is unlimited.
    #[schema(value_type = Option<f64>)]
    pub most: Option<Number>,
    /// Null for a rate, and for a limit on each sandbox.
    #[schema(value_type = Option<f64>)]
    pub used: Option<Number>,
    pub status: QuotaStatus,
    pub source: LimitSource,
    /// The user, group or organization whose usage it is.
    pub holder: Named,
    /// The holder is a group or an organization, whose members share it.
    pub is_pool: bool,
}

/// The limits on a user, a group or an organization.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Quota {
    pub holder: Named,
    pub organization_id: Id,
    /// The worst of its gauges.
    pub status: QuotaStatus,
    pub gauges: Vec<Gauge>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct QuotaQuery {
    /// By default both `warning` and `exceeded`.
    #[param(inline)]
    pub status: Option<QuotaStatus>,
    /// In all organizations.
    pub all: Option<bool>,
}

/// What would come of a request for a sandbox.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DryRun {
    pub is_admitted: bool,
    /// As it would be made. Its id and a made-up name are not kept.
    pub machine: Option<Machine>,
    /// The refusal's code and sentence.
    pub code: Option<Code>,
    pub detail: Option<String>,
    /// The limit that refuses it.
    pub gauge: Option<Gauge>,
}

/// A named size. A sandbox that takes it gets this size unless it asks for less.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ProfileFields {
    pub name: String,
    pub cpu: Cpu,
    pub memory: Memory,
    pub disk: Memory,
    pub max_ttl_seconds: Option<u64>,
    /// How many of them one user may run.
    pub max_running_machines: Option<u64>,
    /// Names or ids. Replies hold ids, but for the policy file's. An empty list allows all.
    #[serde(default)]
    pub allowed_groups: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Profile {
    pub id: Id,
    #[serde(flatten)]
    pub fields: ProfileFields,
    /// It comes from the policy file, holds in every organization, and is changed only there.
    pub is_from_file: bool,
    /// The caller is in one of its groups.
    pub is_allowed: bool,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Profiles {
    /// By name.
    pub items: Vec<Profile>,
    /// Always null.
    pub next_cursor: Option<String>,
    /// Every new sandbox must name one.
    pub is_required: bool,
    /// Why the policy file's latest content was refused. Only for those who may see the server's settings.
    pub file_fault: Option<String>,
}
