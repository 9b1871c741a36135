//! WebAssembly modules that extend an organization.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::{Parameter, ParameterValue};
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PluginPermission {
    /// Sees each request for a sandbox, and may refuse it.
    Veto,
    /// Sees each request for a sandbox, and may change its labels, variables, size, network and times.
    Amend,
    /// Answers members' requests.
    Routes,
    /// Keeps up to 64 KiB.
    Store,
    /// Sends notifications to members.
    Notify,
}

/// What a plugin says of itself, in a file named `NAME.plugin.toml`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PluginManifest {
    pub name: String,
    pub version: String,
    pub description: Option<String>,
    /// Where the module is, relative to this file.
    pub module: String,
    /// The module's hash, in hex.
    pub sha256: String,
    #[serde(default)]
    pub permissions: Vec<PluginPermission>,
    /// The types of the events that it gets, of the whole organization.
    #[serde(default)]
    pub events: Vec<String>,
    #[serde(default)]
    pub settings: Vec<Parameter>,
}

/// A plugin in the catalog.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PluginEntry {
    pub id: Id,
    pub source_id: Id,
    pub manifest: PluginManifest,
    pub rating: Option<f64>,
    pub reviews: u64,
    /// The version that is installed under this name, if any.
    pub installed_version: Option<String>,
    pub created_at: Time,
}

/// Give `entry`, or `manifest` with `module`. One of the same name is replaced, and its store and settings stay.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct InstallPlugin {
    /// A name or an id in the catalog.
    pub entry: Option<String>,
    /// The text of a `.plugin.toml`.
    pub manifest: Option<String>,
    /// Up to 2 MiB, in Base64.
    pub module: Option<String>,
    /// The hash that you have approved. It is refused if the manifest has another by now.
    pub sha256: Option<String>,
    pub settings: Option<BTreeMap<String, ParameterValue>>,
}

/// Changes the fields that are given.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdatePlugin {
    pub is_enabled: Option<bool>,
    /// Replaces them all.
    pub settings: Option<BTreeMap<String, ParameterValue>>,
    pub is_required: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Plugin {
    pub id: Id,
    pub manifest: PluginManifest,
    /// Those that were given. The others have their defaults.
    pub settings: BTreeMap<String, ParameterValue>,
    pub is_enabled: bool,
    /// If it fails on a request for a sandbox, the request is refused. Otherwise it goes on without the plugin.
    pub is_required: bool,
    /// Why its latest call failed, if it did.
    pub fault: Option<String>,
    /// The end of what it wrote to standard error.
    pub log: String,
    pub store: BTreeMap<String, Value>,
    pub created_at: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PluginRouteQuery {
    /// Text for the plugin.
    pub q: Option<String>,
}

/// What a plugin's route takes and gives.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
#[schema(value_type = Object)]
pub struct PluginBody(pub serde_json::Map<String, Value>);
