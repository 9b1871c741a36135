//! The log of all that was done and refused.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use crate::{Code, Id, Time};

/// One change or refusal.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Event {
    /// Events are numbered in the order of their commits. Pass this as `after` to resume.
    pub id: u64,
    /// For a change `object.verb`, such as `machine.created`. For a refusal what was tried, such as `machine.create`.
    #[serde(rename = "type")]
    pub kind: String,
    pub time: Time,
    /// For the platform's own affairs, the platform's id.
    pub organization_id: Id,
    /// The user who caused it; null if Berth or a stranger did.
    pub actor_id: Option<Id>,
    /// Their email address or name at the time.
    pub actor_name: Option<String>,
    /// The login or token that they used.
    pub credential_id: Option<Id>,
    pub object_id: Id,
    pub machine_id: Option<Id>,
    pub address: Option<String>,
    /// What the client called itself.
    pub client: Option<String>,
    pub result: Outcome,
    /// The object after the change, or a `Denial`.
    pub data: Value,
    /// `{field: {from, to}}`, for an object that existed before.
    pub changes: Option<Value>,
    /// SHA-256 over this event and the hash before it.
    pub hash: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Ok,
    Refused,
}

/// Why something was refused.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Denial {
    pub code: Code,
    pub detail: String,
    pub request: Option<String>,
    /// How many refusals from this source were left out before this one, because they came too fast.
    pub skipped: u64,
}

/// Narrows a timeline.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TimelineQuery {
    /// A whole type, or a resource's as in `file.*`.
    #[serde(rename = "type")]
    pub kind: Option<String>,
}

/// Narrows the audit log.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AuditQuery {
    /// A user's id or email address.
    pub actor: Option<String>,
    /// A whole type, or a resource's as in `login.*`.
    #[serde(rename = "type")]
    pub kind: Option<String>,
    pub object_id: Option<String>,
    pub machine_id: Option<String>,
    /// What this user did, and what was done to them and to what is theirs.
    pub user: Option<String>,
    pub address: Option<String>,
    pub client: Option<String>,
    #[param(inline)]
    pub result: Option<Outcome>,
    pub since: Option<Time>,
    /// Excluded.
    pub until: Option<Time>,
    /// Of every organization.
    pub all: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ExportFormat {
    Csv,
    Json,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ExportQuery {
    /// `csv` by default.
    #[param(inline)]
    pub format: Option<ExportFormat>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct VerifyAudit {
    /// The `head` of an earlier check. It shows whether the chain was rewritten since.
    pub checkpoint: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AuditCheck {
    pub events: u64,
    /// `id:hash` of the last sound event.
    pub head: String,
    /// Where and how the chain is broken; null if it is whole.
    pub fault: Option<String>,
}
