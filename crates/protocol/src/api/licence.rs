//! Licence keys, for those who redistribute Berth.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Secret;
use crate::Time;

/// What a key says. A cap that is null holds nothing back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Licence {
    pub licensee: String,
    pub tier: String,
    /// Null includes every feature.
    pub features: Option<Vec<String>>,
    /// People's accounts.
    pub max_users: Option<u64>,
    /// Running sandboxes and hosts.
    pub max_machines: Option<u64>,
    /// Nodes that have joined with an agent.
    pub max_nodes: Option<u64>,
    pub issued_at: Time,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LicenceKey {
    pub key: Secret,
}

/// What a licence counts, on the whole platform.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct LicenceUse {
    pub users: u64,
    pub machines: u64,
    pub nodes: u64,
}

/// The most that was in use on one day.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LicenceDay {
    pub day: Time,
    #[serde(flatten)]
    pub peak: LicenceUse,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct LicenceWarning {
    /// `users`, `machines` or `nodes` with `_80` or `_90` after it; `expiring`; or `expired`.
    pub code: String,
    pub message: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LicenceReport {
    /// With none, nothing is capped.
    pub licence: Option<Licence>,
    /// The server has a public key with which to check one.
    pub can_activate: bool,
    pub used: LicenceUse,
    pub warnings: Vec<LicenceWarning>,
    /// The last 366 days with a licence, oldest first.
    pub history: Vec<LicenceDay>,
}
