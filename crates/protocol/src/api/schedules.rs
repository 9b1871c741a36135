//! Sandboxes at set times.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Batch, ParameterValue, Secret};
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Repeat {
    /// On `date` at `time`.
    Once,
    /// At `time`.
    Daily,
    /// On `weekdays` at `time`.
    Weekly,
    /// On `day` at `time`, or on the last day of a month that is shorter.
    Monthly,
    Cron,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Weekday {
    Sun,
    Mon,
    Tue,
    Wed,
    Thu,
    Fri,
    Sat,
}

/// Dates are like `2027-01-31` and times like `09:00`, both in `timezone`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SaveSchedule {
    /// The template's by default.
    pub name: Option<String>,
    /// Replies hold its id.
    pub template: String,
    #[serde(default)]
    pub parameters: BTreeMap<String, ParameterValue>,
    /// Each run makes a sandbox for each member of this group, which the caller must manage. Replies hold its id.
    pub group: Option<String>,
    /// By default it follows from the fields that are given.
    pub repeat: Option<Repeat>,
    /// Five fields, from the minute to the weekday.
    pub cron: Option<String>,
    pub time: Option<String>,
    /// For one that repeats, the first day.
    pub date: Option<String>,
    #[serde(default)]
    pub weekdays: Vec<Weekday>,
    pub day: Option<u8>,
    /// An IANA name; UTC by default.
    pub timezone: Option<String>,
    /// The last day.
    pub end_date: Option<String>,
    #[serde(default)]
    pub except_dates: Vec<String>,
    /// The sandboxes are made this long before each run.
    pub prewarm_seconds: Option<u64>,
    /// A script for `sh`, run in each at the run's time, once its set-up is done.
    pub command: Option<String>,
    /// Counted from the run's time.
    pub stop_after_seconds: Option<u64>,
    /// Likewise. By default they last as the template says.
    pub delete_after_seconds: Option<u64>,
    /// Saves it even if its runs overlap those of the owner's other schedules.
    pub allow_overlap: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Schedule {
    pub id: Id,
    pub name: String,
    pub owner_id: Id,
    pub template_name: String,
    pub rules: SaveSchedule,
    pub is_enabled: bool,
    /// Null while it is disabled, and after its last run.
    pub next_run_at: Option<Time>,
    /// Up to five.
    pub next_runs: Vec<Time>,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SchedulePreview {
    /// Up to five.
    pub next_runs: Vec<Time>,
    /// The names of the caller's schedules that it overlaps.
    pub overlaps: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ScheduleQuery {
    /// Those of the whole organization, in place of the caller's own.
    pub all: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ScheduleRun {
    pub id: Id,
    pub due_at: Time,
    /// Why nothing was started, as for a run that was missed.
    pub fault: Option<String>,
    /// Making the sandboxes, and then any command and any stop.
    pub batches: Vec<Batch>,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CalendarFeed {
    /// It holds a secret, and is shown only this once.
    pub url: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CalendarQuery {
    pub key: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PreviewScheduleQuery {
    /// The id of the schedule that it is to replace, and so cannot overlap.
    pub replacing: Option<String>,
}
