//! What one version of a template says. A TOML file has the same fields.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Desktop, FileMode, Gpus, Network};
use crate::{Cpu, Memory};

/// Only `name` is needed. What is left out comes from the parent, and then from the server's defaults.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// Up to 63 letters, digits, `-`, `_` and `.`.
    pub name: String,
    /// A semantic version. By default 1.0.0, or the next minor one.
    pub version: Option<String>,
    /// What is new in this version.
    pub notes: Option<String>,
    pub title: Option<String>,
    pub description: Option<String>,
    pub category: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
    /// An emoji or a few letters, or a PNG, JPEG, WebP or SVG of up to 32 KiB as a `data:` URL.
    pub icon: Option<String>,
    /// The template whose default version this one adds to. Replies hold its id.
    pub parent: Option<String>,
    /// May hold `{{parameter}}`.
    pub image: Option<String>,
    /// Starts with this snapshot's files instead of an image's. Replies hold its id.
    pub snapshot: Option<String>,
    /// For the image's own package manager. `apt:NAME`, `apk:NAME`, `dnf:NAME` and `pacman:NAME` are for that one alone.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub packages: Vec<String>,
    pub cpu: Option<Cpu>,
    pub memory: Option<Memory>,
    pub disk: Option<Memory>,
    pub gpus: Option<Gpus>,
    pub network: Option<Network>,
    pub sleep_after_seconds: Option<u64>,
    pub ttl_seconds: Option<u64>,
    /// Values may hold `{{parameter}}`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub env: BTreeMap<String, String>,
    /// A desktop, or a web app.
    pub desktop: Option<Desktop>,
    pub autosize: Option<Autosize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Parameter>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<RecipeFile>,
    /// They run in order, after the packages and the files.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<RecipeStep>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ports: Vec<NamedPort>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tests: Vec<RecipeTest>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ParameterKind {
    #[default]
    Text,
    Number,
    Flag,
    Choice,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected text, a number, true or false")]
pub enum ParameterValue {
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
}

impl std::fmt::Display for ParameterValue {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Whole(number) => number.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// Asked for at each start. It becomes a variable of its name, in the set-up and in the sandbox.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Parameter {
    pub name: String,
    /// `text` by default.
    #[serde(default, rename = "type")]
    pub kind: ParameterKind,
    pub description: Option<String>,
    /// Without one, a value must be given.
    pub default: Option<ParameterValue>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<String>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecipeFile {
    /// Absolute, or under `~`.
    pub path: String,
    /// May hold `{{parameter}}`.
    pub content: String,
    pub mode: Option<FileMode>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecipeStep {
    /// It replaces a parent's step of this name.
    pub name: String,
    /// A script for `sh -e`.
    pub run: String,
    /// False runs it in each new sandbox, after the others and with that sandbox's variables and secrets.
    pub cache: Option<bool>,
    /// 1,800 by default.
    pub timeout_seconds: Option<u64>,
}

/// A port that a template's users will want to open.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NamedPort {
    pub port: u16,
    pub name: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TestKind {
    /// The sandbox starts and its set-up succeeds, within any `max_seconds`. It takes no `run`.
    Startup,
    /// `run` exits with 0.
    #[default]
    Smoke,
    /// And its output matches `expect`.
    Functional,
    /// And it takes at most `max_seconds`.
    Timing,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecipeTest {
    pub name: String,
    /// `smoke` by default.
    #[serde(default, rename = "type")]
    pub kind: TestKind,
    /// A script for `sh -e`.
    pub run: Option<String>,
    /// A regular expression.
    pub expect: Option<String>,
    pub max_seconds: Option<f64>,
}

/// Doubles a busy sandbox's CPU or memory, and halves it again, within its owner's limits. A field without `max` stays.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Autosize {
    /// The size at the start, by default.
    pub min_cpu: Option<Cpu>,
    pub max_cpu: Option<Cpu>,
    pub min_memory: Option<Memory>,
    pub max_memory: Option<Memory>,
    /// It grows above this share of its size; 80 by default.
    pub grow_percent: Option<u64>,
    /// It shrinks below this share; by default 25, or a third of the former if that is less.
    pub shrink_percent: Option<u64>,
    /// The time over which use is averaged, and between two changes; 60 by default.
    pub cool_down_seconds: Option<u64>,
}
