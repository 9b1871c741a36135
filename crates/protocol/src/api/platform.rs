//! The server as a whole: what it offers, its settings and its events.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use crate::{Cpu, Id, Memory, Time};

/// What this server offers.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct System {
    pub version: String,
    pub runtime: String,
    /// What sandboxes lack on this computer.
    pub notices: Vec<Notice>,
    pub default_cpu: Cpu,
    pub default_memory: Memory,
    pub default_disk: Memory,
    pub default_image: String,
    /// Images that need no registry in their name.
    pub short_images: Vec<String>,
    /// The GPUs that sandboxes can ask for, by their CDI names.
    pub gpus: Vec<String>,
}

/// Something that does not work here, and how to get it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Notice {
    pub message: String,
    pub fix: String,
}

/// Decides how a setting's value is written and checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SettingKind {
    Number,
    Seconds,
    Cpu,
    Memory,
    /// Lines of text.
    List,
}

/// One value that an administrator can change while the server runs.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Setting {
    /// `category.name`
    pub key: String,
    pub title: String,
    pub description: String,
    pub kind: SettingKind,
    pub value: Value,
    pub default: Value,
}

/// One change.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Event {
    /// Events are numbered in the order of their commits. Pass this as `after` to resume.
    pub id: u64,
    /// `object.verb`, such as `machine.created`.
    #[serde(rename = "type")]
    pub kind: String,
    pub time: Time,
    /// The user who caused it; null if Berth did.
    pub actor_id: Option<Id>,
    pub object_id: Id,
    /// The object after the change.
    pub data: Value,
}

/// Where an event stream starts.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct EventQuery {
    /// The id of the last event seen; without it the stream starts now.
    pub after: Option<u64>,
}
