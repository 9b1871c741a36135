//! Saved commands. A snippet with several steps is a macro.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Id, Time};

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SnippetParameter {
    /// Letters, digits and `_`. In a command, `{{name}}` stands for its value.
    pub name: String,
    pub description: Option<String>,
    /// Without one, a value must be given.
    pub default: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SnippetStep {
    /// One line for a shell.
    pub command: String,
    /// A regular expression. The step is done when a line of output matches, and not when the command ends.
    pub wait_for: Option<String>,
    /// 600 by default, 3,600 at most.
    pub timeout_seconds: Option<u64>,
    /// The next step runs whatever this one's exit code.
    pub may_fail: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SaveSnippet {
    pub name: String,
    pub description: Option<String>,
    /// The whole organization may see and run it.
    pub is_shared: Option<bool>,
    /// If left out, one for each `{{name}}` in the commands.
    pub parameters: Option<Vec<SnippetParameter>>,
    pub steps: Vec<SnippetStep>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Snippet {
    pub id: Id,
    pub name: String,
    pub description: String,
    pub owner_id: Id,
    pub owner_name: String,
    pub is_shared: bool,
    /// The caller may change and delete it.
    pub can_change: bool,
    pub parameters: Vec<SnippetParameter>,
    pub steps: Vec<SnippetStep>,
    pub created_at: Time,
    pub updated_at: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RenderSnippet {
    #[serde(default)]
    pub values: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RenderedSnippet {
    /// One for each step, with each value quoted as one word.
    pub commands: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RunSnippet {
    pub terminal_id: String,
    #[serde(default)]
    pub values: BTreeMap<String, String>,
    /// Runs only this step, counted from zero.
    pub step: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SnippetRun {
    /// False if the last of `steps` has stopped it.
    pub is_complete: bool,
    /// Those that were started.
    pub steps: Vec<StepOutcome>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StepOutcome {
    pub command: String,
    /// Null if the step did not wait for the command's end, or timed out.
    pub exit_code: Option<i32>,
    pub timed_out: bool,
}
