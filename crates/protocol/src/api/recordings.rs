//! Recordings: finding, playing and exporting them.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{ApprovalState, Lifetime, Size};
use crate::{Id, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RecordingSource {
    Terminal,
    /// One that ran without a terminal.
    Command,
    Import,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Recording {
    pub id: Id,
    pub name: String,
    pub source: RecordingSource,
    /// Who started it, or whom a policy had it started for.
    pub owner_id: Id,
    pub owner_name: String,
    /// The machine and the terminal may be gone.
    pub machine_id: Option<Id>,
    pub machine_name: Option<String>,
    pub terminal_id: Option<Id>,
    pub policy_id: Option<Id>,
    pub is_mandatory: bool,
    /// Why it was started.
    pub reason: String,
    pub duration_ms: u64,
    pub output_bytes: u64,
    pub stored_bytes: u64,
    pub is_encrypted: bool,
    /// Output is missing: the spool ran over, or the machine ended before it had handed over all.
    pub has_gaps: bool,
    /// How many secrets were masked.
    pub redactions: u64,
    pub exit_code: Option<i32>,
    /// Whether it has a link, which plays it for anyone.
    pub has_link: bool,
    pub created_at: Time,
    /// Null while it is being recorded.
    pub ended_at: Option<Time>,
    /// When it is deleted.
    pub expires_at: Option<Time>,
    pub rights: RecordingRights,
    /// In a search, the first few places that match.
    pub hits: Vec<Hit>,
}

/// What the caller may do with a recording.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct RecordingRights {
    pub can_play: bool,
    pub can_download: bool,
    pub can_link: bool,
    pub can_change: bool,
    /// Playing and downloading take a `reason`.
    pub needs_reason: bool,
    /// The caller may play it once someone has approved.
    pub needs_approval: bool,
    /// Of the caller's request, if they have made one in the last day.
    pub approval: Option<ApprovalState>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Hit {
    pub at_ms: u64,
    pub line: String,
    pub is_command: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct RecordingQuery {
    pub terminal_id: Option<String>,
    pub machine_id: Option<String>,
    pub owner_id: Option<String>,
    /// Words that stood in this order on one line or in a command. Case and punctuation do not count, and the last
    /// word may be the start of one.
    pub q: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateRecording {
    pub name: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ImportCastQuery {
    /// The file's title by default.
    pub name: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CastQuery {
    /// Of asciicast: 2, the default, or 3.
    pub version: Option<u8>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PartQuery {
    /// The part that starts at or before this moment.
    pub at_ms: Option<u64>,
    /// The `next` of the part before.
    pub from: Option<u64>,
}

/// A stretch of a recording that can be played by itself.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Part {
    pub from_ms: u64,
    pub size: Size,
    /// Brings an empty terminal of this size to where the part starts.
    pub keyframe: String,
    pub moments: Vec<Moment>,
    /// Null at the end of a recording that has ended. Until then, the next part may be empty for now.
    pub next: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Moment {
    /// Since the recording began.
    pub at_ms: u64,
    #[serde(flatten)]
    pub happening: Happening,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Happening {
    Output {
        text: String,
    },
    /// Output that repeats what was just typed. Only a policy that keeps keys tells it from other output.
    Echo {
        text: String,
    },
    /// Someone typed. It never says what.
    Input {
        by: String,
    },
    Resize(Size),
    Joined {
        name: String,
    },
    Left {
        name: String,
    },
    /// This much output was not kept.
    Gap {
        bytes: u64,
    },
    Marker {
        label: String,
    },
    Exit {
        code: i32,
    },
    #[serde(other)]
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RecordedCommand {
    pub at_ms: u64,
    pub text: String,
    pub ended_ms: Option<u64>,
    pub exit_code: Option<i32>,
}

/// What a player needs before its first part.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Playback {
    pub name: String,
    pub duration_ms: u64,
    pub is_live: bool,
    /// The first 10,000, oldest first.
    pub commands: Vec<RecordedCommand>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateRecordingLink {
    /// 30 days by default.
    pub expires_in: Option<Lifetime>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RecordingLink {
    /// A player that needs no account and may be put in a frame. Its fragment is the link's secret.
    pub url: String,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LinkQuery {
    /// The link's secret.
    pub link: String,
}
