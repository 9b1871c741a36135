//! Sandboxes that are started ahead, and wait for their first user.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Id, Time};

/// What a warm pool's size follows, between its minimum and maximum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ScaleBy {
    /// As many as were asked for in the last ten minutes.
    #[default]
    Demand,
    /// It grows while the template's sandboxes in use are above `target_percent` of their CPU, and shrinks below half of that.
    Cpu,
    /// Likewise for their memory.
    Memory,
    /// The largest that `hourly` has from now until the look-ahead.
    Pattern,
    /// Only by hand.
    Manual,
}

/// A field that is left out has its default.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WarmPoolRules {
    pub min: u64,
    /// The minimum by default.
    pub max: Option<u64>,
    pub scale_by: ScaleBy,
    pub target_percent: u64,
    /// 24 sizes for each day, or 168 for the week from Monday on.
    pub hourly: Vec<u64>,
    pub timezone: String,
    pub look_ahead_seconds: u64,
    /// The most by which one change raises the size.
    pub step_up: u64,
    pub step_down: u64,
    /// The least time between two changes.
    pub cool_down_seconds: u64,
}

impl Default for WarmPoolRules {
    fn default() -> Self {
        Self {
            min: 1,
            max: None,
            scale_by: ScaleBy::Demand,
            target_percent: 70,
            hourly: Vec::new(),
            timezone: "UTC".into(),
            look_ahead_seconds: 900,
            step_up: 10,
            step_down: 2,
            cool_down_seconds: 60,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WarmPool {
    pub id: Id,
    pub template_id: Id,
    pub rules: WarmPoolRules,
    /// How many it is to hold.
    pub size: u64,
    pub ready: u64,
    pub starting: u64,
    /// Why it cannot be filled.
    pub fault: Option<String>,
    /// The last 100 changes of its size, newest first.
    pub history: Vec<WarmPoolChange>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WarmPoolChange {
    pub time: Time,
    pub from: u64,
    pub to: u64,
    pub reason: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ScaleWarmPool {
    /// Without one, the rules are applied now, whatever the cool-down.
    pub size: Option<u64>,
}
