//! What is recorded without being asked for, and who may see it.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Id, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RecordingMode {
    /// Terminals, SSH and commands are recorded. Nobody can stop that, and a full spool holds the program.
    Mandatory,
    /// New terminals are recorded, until someone stops that.
    #[default]
    Automatic,
    /// Only when someone asks.
    Manual,
    Forbidden,
}

/// A field that is left out has its default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RecordingRules {
    pub name: String,
    /// Of the policies that match, the highest decides; among equals, the one whose mode records most.
    pub priority: i32,
    pub mode: RecordingMode,
    /// The users and groups that it binds; all if empty. They may be given by name, and come back as ids.
    pub subjects: Vec<String>,
    /// Like `name=value`. A machine must have one of them, unless there are none.
    pub labels: Vec<String>,
    /// Names or ids; replies hold ids. Being made from one of them counts as having one of `labels`.
    pub templates: Vec<String>,
    /// How long a recording is kept after its end; 0 leaves that to the server's setting.
    pub keep_seconds: u64,
    /// Marks which output is the echo of whose keys.
    pub keeps_keys: bool,
    /// Starting and stopping by hand, playing and downloading take a reason.
    pub needs_reason: bool,
    /// The only users and groups who may play. With null, it is the owner and those who may play everyone's.
    pub players: Option<Vec<String>>,
    /// Which of them may also download. With null, all may.
    pub downloaders: Option<Vec<String>>,
    /// Someone else must agree before anyone plays.
    pub needs_approval: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RecordingPolicy {
    pub id: Id,
    pub rules: RecordingRules,
    pub created_at: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ApprovalState {
    Pending,
    Granted,
    Refused,
}

/// One user's request to play one recording.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Approval {
    pub id: Id,
    pub recording_id: Id,
    pub recording_name: String,
    pub user_id: Id,
    pub user_name: String,
    pub reason: String,
    pub state: ApprovalState,
    pub created_at: Time,
    /// A day after it was made or decided.
    pub expires_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DecideApproval {
    pub is_granted: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ApprovalQuery {
    /// Only those in this state.
    pub state: Option<ApprovalState>,
}
