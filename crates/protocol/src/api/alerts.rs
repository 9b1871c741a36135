//! What needs an operator.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Id, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Info,
    #[default]
    Warning,
    Critical,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AlertState {
    Open,
    Acknowledged,
    Resolved,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Alert {
    pub id: Id,
    pub title: String,
    pub text: String,
    pub severity: Severity,
    pub state: AlertState,
    /// Null for one that was raised by hand.
    pub rule_id: Option<Id>,
    pub acknowledged_by: Option<String>,
    /// Null if its rule resolved it.
    pub resolved_by: Option<String>,
    pub created_at: Time,
    pub resolved_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RaiseAlert {
    pub title: String,
    /// Up to 2,000 characters.
    pub text: Option<String>,
    pub severity: Option<Severity>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AlertQuery {
    pub resolved: Option<bool>,
}

/// Something that a rule can watch.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Measure {
    pub name: String,
    pub description: String,
    pub value: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AlertRuleFields {
    pub name: String,
    /// A measure's name.
    pub measure: String,
    /// Give this or `below`.
    pub above: Option<f64>,
    pub below: Option<f64>,
    /// How long it must stay there, up to a day; 0 by default.
    #[serde(default)]
    pub for_seconds: u64,
    #[serde(default)]
    pub severity: Severity,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AlertRule {
    pub id: Id,
    #[serde(flatten)]
    pub fields: AlertRuleFields,
    /// Since when the measure has been past the threshold.
    pub crossed_at: Option<Time>,
    pub created_at: Time,
}
