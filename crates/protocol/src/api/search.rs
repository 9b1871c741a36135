//! Finding things, and what a user likes.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Cpu, Id, Memory, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FoundKind {
    Machine,
    Template,
    Snippet,
    Recording,
    User,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FindQuery {
    /// Words, all of which must occur, and the filters `kind:`, `owner:`, `state:` and `label:name=value`.
    pub q: String,
    /// 20 by default, 100 at most.
    pub limit: Option<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Found {
    pub kind: FoundKind,
    pub id: Id,
    pub name: String,
    /// An image, a description, a machine's name or an email address.
    pub detail: String,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Findings {
    /// A whole name first, then its start, a part of it, and other fields. Among equals, the newest.
    pub items: Vec<Found>,
    /// Always null.
    pub next_cursor: Option<String>,
    pub has_more: bool,
    /// Queries that complete the last word.
    pub suggestions: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Theme {
    #[default]
    System,
    Light,
    Dark,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Density {
    #[default]
    Comfortable,
    Compact,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TerminalPreferences {
    pub palette: String,
    pub font_size: u8,
    pub screen_reader: bool,
    pub predict_echo: bool,
    /// A command that takes longer ends with a notice; 0 for never.
    pub long_command_seconds: u64,
}

impl Default for TerminalPreferences {
    fn default() -> Self {
        Self {
            palette: "auto".into(),
            font_size: 14,
            screen_reader: false,
            predict_echo: true,
            long_command_seconds: 10,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SavedSearch {
    pub name: String,
    pub q: String,
}

/// They follow a user from device to device. The web app and the command line heed them; the API's defaults do not change.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Preferences {
    pub theme: Theme,
    pub density: Density,
    /// For dates and numbers, such as `de-DE`. Null follows the device.
    pub locale: Option<String>,
    /// An IANA name. Null follows the device.
    pub timezone: Option<String>,
    pub terminal: TerminalPreferences,
    pub default_template: Option<String>,
    pub default_cpu: Option<Cpu>,
    pub default_memory: Option<Memory>,
    /// Ids of machines and templates; up to 200.
    pub favourites: Vec<String>,
    /// Ids, newest first. Past 20, the oldest are dropped.
    pub recent_machines: Vec<String>,
    /// Up to 50.
    pub saved_searches: Vec<SavedSearch>,
    /// Newest first. Past 20, the oldest are dropped.
    pub recent_searches: Vec<String>,
}

/// Any part of the preferences, as a JSON merge patch: null puts a field back to its default.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
#[schema(value_type = Object)]
pub struct PreferencesPatch(pub serde_json::Value);
