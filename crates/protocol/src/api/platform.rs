//! The server as a whole: what it offers, and its settings.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::{Cpu, Memory};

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
    pub has_previews: bool,
    /// It has a MaxMind file, so that rules can name countries.
    pub knows_places: bool,
    /// The browsers and systems that a policy can ask a version of.
    pub known_software: Vec<String>,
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
    Flag,
    /// One of `choices`.
    Choice,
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
    pub choices: Vec<String>,
}

/// New values, by key.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct SettingChanges(pub std::collections::BTreeMap<String, Value>);
