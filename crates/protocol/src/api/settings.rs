//! What an administrator can change while the server runs.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::Unit;
use crate::{Time, parse_seconds};

/// Decides how a setting's value is written and checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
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
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SettingCategory {
    Machines,
    Resources,
    Storage,
    Ingress,
    Features,
    Security,
    Compliance,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Setting {
    pub key: String,
    pub category: SettingCategory,
    pub title: String,
    pub description: String,
    pub kind: SettingKind,
    pub value: Value,
    pub default: Value,
    pub choices: Vec<String>,
    /// Which values it takes, in words.
    pub rule: String,
    /// A flag or the config file has fixed it.
    pub is_locked: bool,
}

/// New values, by key.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct SettingChanges(pub BTreeMap<String, Value>);

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SettingChange {
    pub from: Value,
    pub to: Value,
}

/// What a change would do.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct SettingsTest {
    pub changes: BTreeMap<String, SettingChange>,
    /// Why it would be refused, by key.
    pub faults: BTreeMap<String, String>,
    /// What follows from it that cannot be undone, or may surprise.
    pub warnings: Vec<String>,
}

/// Settings that were changed together.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SettingsRevision {
    pub id: u64,
    pub time: Time,
    pub actor_name: Option<String>,
    pub changes: BTreeMap<String, SettingChange>,
}

/// Values that belong together. Apply them as any other change.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SettingsPreset {
    pub name: String,
    pub title: String,
    pub values: SettingChanges,
}

impl SettingKind {
    /// A value as people write it. A list has a line for each entry.
    pub fn read(self, text: &str) -> Result<Value, &'static str> {
        match self {
            Self::List => Ok(text.lines().map(str::trim).filter(|line| !line.is_empty()).collect()),
            Self::Seconds => parse_seconds(text).map(Into::into),
            Self::Number => text.trim().parse::<u64>().map(Into::into).map_err(|_| "write a whole number"),
            Self::Flag => text.trim().parse::<bool>().map(Into::into).map_err(|_| "write true or false"),
            _ => Ok(text.trim().into()),
        }
    }

    pub fn show(self, value: &Value) -> String {
        match (self, value.as_u64(), value) {
            (Self::Seconds, Some(count @ 1..), _) => Unit::Seconds.show(count),
            (Self::Memory, Some(count), _) => Unit::Bytes.show(count),
            (.., Value::Array(lines)) => Vec::from_iter(lines.iter().map(|line| self.show(line))).join(", "),
            (.., Value::String(text)) => text.clone(),
            _ => value.to_string(),
        }
    }
}
