//! How the server is, and what goes on in it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum HealthStatus {
    Ok,
    Warning,
    Failing,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct HealthCheck {
    /// `database`, `storage`, `recordings`, `runtimes` or `jobs`.
    pub name: String,
    pub status: HealthStatus,
    pub detail: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Health {
    /// The worst of its checks.
    pub status: HealthStatus,
    pub version: String,
    pub started_at: Time,
    pub checks: Vec<HealthCheck>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DashboardScope {
    #[default]
    Me,
    Organization,
    Platform,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DashboardQuery {
    #[param(inline)]
    pub scope: Option<DashboardScope>,
    /// From 1 to 90; 14 by default.
    pub days: Option<u64>,
    /// An IANA name, for the days and the heat map; UTC by default.
    pub timezone: Option<String>,
}

/// How long the sandboxes of one day took from their request until they ran.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StartTimes {
    /// Such as `2030-01-31`.
    pub day: String,
    pub count: u64,
    pub median_ms: u64,
    pub p95_ms: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TemplateUse {
    pub name: String,
    pub starts: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Dashboard {
    /// By state.
    pub machines: BTreeMap<String, u64>,
    pub users: u64,
    /// Those who did something in these days.
    pub active_users: u64,
    /// Connections to terminals, through the server that answers.
    pub viewers: u64,
    /// Each of the days, oldest first.
    pub starts: Vec<StartTimes>,
    /// The ten most used.
    pub templates: Vec<TemplateUse>,
    /// What people did: for each weekday from Monday on, the events in each hour.
    pub activity: Vec<Vec<u64>>,
}
