//! What was used over time.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Breakdown {
    #[default]
    User,
    /// Each with those who are in it now, so groups may overlap.
    Group,
    Image,
    Template,
    /// Across the whole platform.
    Organization,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ConsumptionQuery {
    /// By default `user`.
    #[param(inline)]
    pub by: Option<Breakdown>,
    /// Only this member's; `me` for the caller's.
    pub user: Option<String>,
    /// From the start of this time's day, in UTC. By default 30 days in all, and at most 366.
    pub since: Option<Time>,
    /// To the end of this time's day. By default today.
    pub until: Option<Time>,
}

/// Size times time. CPU counts while a sandbox runs, and memory also while it is paused. Both are what was asked for.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Consumed {
    pub cpu_hours: f64,
    pub memory_gib_hours: f64,
    pub storage_gib_hours: f64,
    pub requests: u64,
}

/// One user, group, image or organization.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Consumer {
    /// An id, or an image's name. Empty for what has no image or no group.
    pub key: String,
    pub name: String,
    #[serde(flatten)]
    pub total: Consumed,
    /// Only those on which it used anything.
    pub days: Vec<ConsumedDay>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ConsumedDay {
    /// Its start, in UTC.
    pub day: Time,
    #[serde(flatten)]
    pub total: Consumed,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Consumption {
    pub total: Consumed,
    /// Every day of the span, oldest first.
    pub days: Vec<ConsumedDay>,
    /// From the most CPU time down.
    pub consumers: Vec<Consumer>,
}
