//! Following events, and adding one's own.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use crate::Id;

/// Where an event stream starts, and what it leaves out.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct EventQuery {
    /// The id of the last event seen; without it the stream starts now.
    pub after: Option<u64>,
    /// Types with commas between them. `machine.*` is all of one resource.
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// A name or an id.
    pub machine: Option<String>,
    /// An email address, an id or `me`.
    pub user: Option<String>,
    /// A name or an id.
    pub group: Option<String>,
}

/// An event must meet all that is given. Each takes a name or an id, and is shown as an id.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EventFilter {
    pub machine: Option<String>,
    /// What this user did, and what happened to what is theirs.
    pub user: Option<String>,
    /// What happened to the group, and to the machines that it owns.
    pub group: Option<String>,
}

/// The types of one resource's events.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EventTypes {
    pub resource: String,
    pub description: String,
    pub types: Vec<String>,
}

/// An event of a program's own.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AddEvent {
    /// Up to 63 lower-case letters, digits, `_`, `-` and `.`. It gets `custom.` in front.
    #[serde(rename = "type")]
    pub kind: String,
    /// Up to 16 KiB of JSON.
    #[serde(default)]
    pub data: Value,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct HintQuery {
    /// Up to 100 ids of machines, images and templates, with commas between them.
    pub ids: String,
}

/// Something about an object has changed that is too slight for the log. Read it again.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Hint {
    pub id: Id,
}
