//! Templates, their versions and tests, and the set-up of a sandbox that is made from one.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Autosize, Level, NamedPort, Parameter, Recipe, TestKind, nullable};
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TemplateKind {
    BuiltIn,
    /// A member's.
    Custom,
    /// Synced from a source. Members see it, and start it once it is installed.
    Catalog,
    /// An installed entry of the catalog.
    Application,
}

/// Who may use a template, beside its owner and those with a grant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Visibility {
    #[default]
    Private,
    Group,
    /// The whole organization, once that is approved.
    Public,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum VersionStatus {
    /// Can still be changed. Only its editors start it.
    Draft,
    /// Users start it by naming the version.
    Testing,
    Stable,
    /// Still starts, and cannot become the default.
    Deprecated,
}

/// Its texts are those of its default version.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Template {
    pub id: Id,
    pub name: String,
    pub kind: TemplateKind,
    pub title: String,
    pub description: String,
    pub category: String,
    pub tags: Vec<String>,
    pub icon: Option<String>,
    /// With the inherited ones.
    pub parameters: Vec<Parameter>,
    pub default_version: String,
    pub parent_id: Option<Id>,
    /// The catalog's source that it comes from.
    pub source_id: Option<Id>,
    pub owner_id: Option<Id>,
    pub owner_name: Option<String>,
    pub visibility: Visibility,
    pub group_id: Option<Id>,
    /// It is to be public, and an administrator has not yet agreed.
    pub awaits_approval: bool,
    /// Off, nobody starts it.
    pub is_enabled: bool,
    pub is_featured: bool,
    /// A version becomes stable only once its tests have passed.
    pub requires_tests: bool,
    /// The caller's: `view`, `use` to start it, or `manage` to edit it.
    pub level: Level,
    pub statistics: TemplateStatistics,
    pub created_at: Time,
    pub updated_at: Time,
}

/// In the caller's organization.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct TemplateStatistics {
    /// Each user counts once a day.
    pub views: u64,
    pub installs: u64,
    pub starts: u64,
    pub reviews: u64,
    /// The mean, from 1 to 5.
    pub rating: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TemplateOrder {
    /// The featured ones first, then by title.
    #[default]
    Featured,
    /// By views, installs and starts in the last week.
    Trending,
    /// By installs and starts of all time.
    Popular,
    Rating,
    Newest,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TemplateQuery {
    /// By default all but the catalog's entries.
    #[param(inline)]
    pub kind: Option<TemplateKind>,
    /// Words of its name, texts or tags.
    pub q: Option<String>,
    pub category: Option<String>,
    pub tag: Option<String>,
    pub is_featured: Option<bool>,
    /// Only those that the caller may start now.
    pub can_start: Option<bool>,
    pub awaits_approval: Option<bool>,
    #[param(inline)]
    pub order: Option<TemplateOrder>,
}

/// Changes the fields that are given.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateTemplate {
    pub name: Option<String>,
    pub visibility: Option<Visibility>,
    /// For the visibility `group`.
    #[serde(default, deserialize_with = "nullable", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub group: Option<Option<String>>,
    /// It must be stable.
    pub default_version: Option<String>,
    pub is_enabled: Option<bool>,
    pub requires_tests: Option<bool>,
    /// For administrators: true makes it public, and false private again.
    pub is_approved: Option<bool>,
    /// For administrators.
    pub is_featured: Option<bool>,
}

/// The name of a new template.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NameTemplate {
    pub name: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TemplateVersion {
    pub version: String,
    pub status: VersionStatus,
    pub is_default: bool,
    pub recipe: Recipe,
    /// Of the latest test run of this very recipe.
    pub test_state: Option<RunState>,
    pub created_at: Time,
}

/// A version, with all that it inherits.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ResolvedVersion {
    #[serde(flatten)]
    pub version: TemplateVersion,
    pub resolved: Recipe,
    /// Where it says otherwise than its parent, such as `image` or `env.PATH`.
    pub overrides: Vec<String>,
    /// `recipe` as a file.
    pub toml: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SetVersionStatus {
    /// `stable` publishes it, and makes it the default if it is newer than that.
    pub status: VersionStatus,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DiffQuery {
    pub from: String,
    pub to: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct VersionDiff {
    /// Such as `image` or `steps.build`.
    pub fields: Vec<String>,
    /// Of the two files, in the unified format.
    pub diff: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ImportTemplateQuery {
    /// In place of the file's own.
    pub name: Option<String>,
    /// Reads the file, and stores nothing.
    pub dry_run: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ImportedTemplate {
    /// Null in a dry run.
    pub template: Option<Template>,
    pub recipe: Recipe,
    /// The fields of a `devcontainer.json` that mean nothing here.
    pub ignored: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RunState {
    Pending,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

/// One run of a version's tests, in a sandbox of its own.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TestRun {
    pub id: Id,
    pub version: String,
    pub state: RunState,
    /// The start-up comes first.
    pub results: Vec<TestResult>,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TestResult {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: TestKind,
    /// Null if it has passed.
    pub fault: Option<String>,
    pub duration_ms: u64,
    /// Its last 8 KiB.
    pub output: String,
}

/// The template that a sandbox was made from, as it was then.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct MachineTemplate {
    pub id: Id,
    pub name: String,
    pub version: String,
    /// `running`, `succeeded` or `failed`.
    pub setup: RunState,
    pub ports: Vec<NamedPort>,
    pub autosize: Option<Autosize>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Setup {
    pub state: RunState,
    /// The sandbox started with the result of the steps that are cached, so they are not listed.
    pub is_from_cache: bool,
    pub steps: Vec<SetupStep>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SetupStep {
    pub name: String,
    pub state: RunState,
    /// Why it has failed.
    pub fault: Option<String>,
    /// Its last 32 KiB so far.
    pub output: String,
}
